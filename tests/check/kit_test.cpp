// Each check passes a right operator, and catches one with a single flaw.
#include <Eigen/Core>
#include <algorithm>
#include <sstream>
#include <string>
#include <tuple>

#include "opsplit/check.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/spaces/eigen.hpp"
#include "support/catch.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

using In = Tile<const double>;
using Out = Tile<double>;

/// f(x) = |x|^2, with the mistake that `flaw` names.
struct Square {
  static constexpr bool takes_entrywise_steps = true;

  std::string flaw;

  double off(const char* name, double factor = 1.1) const { return flaw == name ? factor : 1; }

  void prox(double step, const VectorXd& x, VectorXd& out) const {
    if (flaw == "clears its output") out.setZero();
    if (flaw == "reads its output")
      out = 0 * out + x / (1 + 2 * step);
    else
      out = off("expands", 1.5) * x / (1 + 2 * (flaw == "ignores the step" ? 1 : step));
  }
  void conjugate_prox(double step, const VectorXd& x, VectorXd& out) const {
    out = x / (1 + off("conjugate prox") * step / 2);
  }
  void prox_derivative(const auto& step, const VectorXd& x, auto& visit) const {
    for (Index i = 0; i < x.size(); ++i) visit(i, i, off("derivative") / (1 + 2 * step(i)));
  }
  void gradient(const VectorXd& x, VectorXd& out) const { out = 2 * off("gradient", 0.9) * x; }
  double value(const VectorXd& x) const { return off("value") * x.squaredNorm(); }
  double conjugate_value(const VectorXd& x) const { return off("conjugate value") * x.squaredNorm() / 4; }
  double lipschitz_constant() const { return 2 / off("constant"); }
  double strong_convexity() const { return 2 * off("modulus"); }

  void prox_tile(double step, const In& x, const Out& out) const {
    out.block() = x.block() / (1 + 2 * step * (x.first() > 0 ? off("prox tile") : 1));
  }
  void prox_tile(const Eigen::ArrayXd& steps, const In& x, const Out& out) const {
    out.block() = x.block() / (1 + 2 * steps);
    if (flaw == "takes the first step") prox_tile(steps[0], x, out);
  }
  void gradient_tile(const In& x, const Out& out) const { out.block() = 2 * off("gradient tile") * x.block(); }
  double value_tile(const In& x) const { return off("value tile") * x.block().square().sum(); }
};

/// Multiplies the last entry by `last` and rotates the first two by a right angle.
struct Turn {
  double last, constant;

  void evaluate(const VectorXd& x, VectorXd& out) const {
    out = 0 * x;
    out[0] = -x[1];
    out[1] = x[0];
    out[x.size() - 1] = last * x[x.size() - 1];
  }
  double lipschitz_constant() const { return constant; }
};

struct CocoerciveTurn : Turn {
  double cocoercivity() const { return 0.5; }
};

/// Forward differences of 9 entries, with the mistake that `flaw` names.
struct Difference {
  static constexpr Index n = 9;

  std::string flaw;

  Index rows() const { return n; }
  Index cols() const { return n; }
  double norm_bound() const { return flaw == "bound" ? 1.9 : 2; }
  Tiling tiling() const { return {.sites = n, .reach = flaw == "reach" ? 0 : 1}; }

  void apply(const VectorXd& x, VectorXd& out) const {
    out.head(n - 1) = x.tail(n - 1) - x.head(n - 1);
    if (flaw != "leaves an entry") out[n - 1] = flaw == "affine" ? 1 : 0;
  }
  void apply_adjoint(const VectorXd& y, VectorXd& out) const {
    for (Index i = 0; i < n; ++i) out[i] = (i > 0 ? y[i - 1] : 0) - (i < n - 1 || flaw == "last cell" ? y[i] : 0);
  }
  void apply_tile(const In& x, const Out& out) const {
    for (Index i = x.first(); i < x.first() + x.size(); ++i)
      *out.data(0, i) = i < n - 1 ? *x.data(0, i + 1) - *x.data(0, i) : 0;
  }
  void apply_adjoint_tile(const In& y, const Out& out) const {
    const Index start = flaw == "seam" ? y.first() : 0;
    for (Index i = y.first(); i < y.first() + y.size(); ++i)
      *out.data(0, i) = (i > start ? *y.data(0, i - 1) : 0) - (i < n - 1 ? *y.data(0, i) : 0);
  }
};

struct TheirProjector {
  VectorXd project(const VectorXd& x) const { return x.cwiseMax(0); }
};

std::string printed(const CheckReport& report) {
  std::ostringstream text;
  text << report;
  return text.str();
}

}  // namespace

template <>
struct opsplit::OperatorTraits<TheirProjector> {
  const TheirProjector& self;
  void resolvent(double /*step*/, const VectorXd& x, VectorXd& out) const { out = self.project(x); }
};

TEST_CASE("Each check of a function catches its flaw") {
  const auto [flaw, check] = GENERATE(table<const char*, const char*>({{"reads its output", "finite output"},
                                                                       {"clears its output", "in place"},
                                                                       {"expands", "firm nonexpansiveness"},
                                                                       {"ignores the step", "resolvent identity"},
                                                                       {"conjugate prox", "Moreau's identity"},
                                                                       {"derivative", "derivative of the prox"},
                                                                       {"value", "value at the prox"},
                                                                       {"conjugate value", "Fenchel-Young equality"},
                                                                       {"gradient", "gradient"},
                                                                       {"gradient", "resolvent of the map"},
                                                                       {"constant", "Lipschitz constant"},
                                                                       {"modulus", "strong convexity"},
                                                                       {"prox tile", "tiles"},
                                                                       {"gradient tile", "tiles"},
                                                                       {"value tile", "tiles"},
                                                                       {"takes the first step", "entrywise steps"}}));
  CAPTURE(flaw, check);
  CHECK(check_function(Square{}, VectorXd::Zero(6), {.in_place = true}).passed(check));
  const CheckReport report = check_function(Square{flaw}, VectorXd::Zero(6), {.in_place = true});
  CHECK(report.failed(check));
  CHECK_FALSE(report);
}

TEST_CASE("Each check of a map catches its flaw") {
  const VectorXd x = VectorXd::Zero(200);
  CHECK(check_monotone_operator(Turn{2, 2}, x));
  CHECK(check_monotone_operator(Turn{2, 1.95}, x).failed("Lipschitz constant"));  // in one direction of 200
  CHECK(check_monotone_operator(Turn{-0.1, 1}, x).failed("monotonicity"));
  CHECK(check_monotone_operator(CocoerciveTurn{{1, 1}}, x).failed("cocoercivity"));
}

TEST_CASE("Each check of a linear operator catches its flaw") {
  const auto [flaw, check] = GENERATE(table<const char*, const char*>({{"leaves an entry", "finite output"},
                                                                       {"affine", "linearity"},
                                                                       {"last cell", "adjoint identity"},
                                                                       {"bound", "norm bound"},
                                                                       {"seam", "tiles"},
                                                                       {"reach", "tiles"}}));
  CAPTURE(flaw, check);
  const VectorXd x = VectorXd::Zero(Difference::n);
  CHECK(check_linear_operator(Difference{}, x, x).passed(check));
  CHECK(check_linear_operator(Difference{flaw}, x, x).failed(check));
}

TEST_CASE("A report names what failed, or else all that passed") {
  const VectorXd x = VectorXd::Ones(3);
  CHECK(printed(check_monotone_operator(TheirProjector{}, x)) ==
        "passed: finite output, resolvent identity, firm nonexpansiveness");
  const CheckReport report = check_function(Square{"modulus"}, x);
  CHECK_THAT(printed(report), ContainsSubstring("failed: strong convexity (off by "));
  CHECK_THAT(printed(report), !ContainsSubstring("gradient"));
  CHECK_FALSE(report.passed("norm bound"));
  CHECK_FALSE(report.failed("norm bound"));
  CHECK(printed(report) == printed(check_function(Square{"modulus"}, x)));
}

TEST_CASE("The kit takes vectors without entries") {
  CHECK(check_function(l1_norm(), std::tuple<VectorXd, VectorXd>(VectorXd::Ones(2), VectorXd::Zero(3))));
}

TEST_CASE("The kit refuses bad arguments") {
  const VectorXd x = VectorXd::Zero(3);
  CHECK_THROWS_WITH(check_linear_operator(Difference{}, x, x), ContainsSubstring("9x9 cannot map size 3"));
  CHECK_THROWS_WITH(check_function(Square{}, x / 0.0), ContainsSubstring("non-finite"));
  CHECK_THROWS_WITH(check_function(Square{}, x, {.tolerance = -1}), ContainsSubstring("tolerance"));
  CHECK_THROWS_WITH(check_function(Square{}, x, {.scale = 0}), ContainsSubstring("scale"));
  CHECK_THROWS_WITH(check_function(Square{}, x, {.step = 0}), ContainsSubstring("step"));
  CHECK_THROWS_WITH(check_function(Square{}, x, {.trials = 0}), ContainsSubstring("trial"));
}
