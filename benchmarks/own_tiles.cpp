// An FB iteration with a stencil and a prox that are written for tiles as a user would, against the library's own.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <cmath>
#include <opsplit/opsplit.hpp>

#include "support/seeded.hpp"
#include "support/threads.hpp"
#include "support/timing.hpp"

namespace {

using namespace opsplit;
using Eigen::VectorXd;
using In = Tile<const double>;
using Out = Tile<double>;

/// Forward differences down the columns and along the rows of a square image, zero in the last place.
struct OwnGradient {
  Index cols() const { return side * side; }
  Index rows() const { return 2 * cols(); }
  double norm_bound() const { return std::sqrt(8.0); }
  Tiling tiling() const { return {.sites = cols(), .reach = side}; }

  void apply_tile(const In& x, const Out& out) const {
    const Index down = std::min(x.size(), cols() - 1 - x.first());
    out.block(0).head(down) = x.segment(0, x.first() + 1, down) - x.block().head(down);
    for (Index i = side - 1 - x.first() % side; i < x.size(); i += side) out.block(0)[i] = 0;
    const Index along = std::clamp<Index>(cols() - side - x.first(), 0, x.size());
    out.block(1).head(along) = x.segment(0, x.first() + side, along) - x.block().head(along);
    out.block(1).tail(x.size() - along).setZero();
  }

  void apply_adjoint_tile(const In& y, const Out& out) const {
    for (Index site = y.first(), end = site + y.size(); site < end;) {
      const Index count = std::min(end - site, side - site % side);
      const Index skip = site % side == 0 ? 1 : 0;
      const double left = site >= side ? 1 : 0;
      const double right = site < cols() - side ? 1 : 0;
      const auto across = [&](Index from, Index size) {
        return left * y.segment(1, from - (site >= side ? side : 0), size) - right * y.segment(1, from, size);
      };
      const Index inner = site + skip;
      out.segment(0, inner, count - skip) =
          y.segment(0, inner - 1, count - skip) - y.segment(0, inner, count - skip) + across(inner, count - skip);
      if (skip == 1) out.segment(0, site, 1) = across(site, 1) - y.segment(0, site, 1);
      site += count;
      if (site % side == 0) out.segment(0, site - 1, 1) += y.segment(0, site - 1, 1);
    }
  }

  // For the members on whole vectors, which a solve does not call.
  void apply(const VectorXd& x, VectorXd& out) const { gradient(Grid{{side, side}}).apply(x, out); }
  void apply_adjoint(const VectorXd& y, VectorXd& out) const { gradient(Grid{{side, side}}).apply_adjoint(y, out); }

  Index side;
};

/// The sum of absolute values.
struct OwnNorm {
  void prox(double step, const VectorXd& x, VectorXd& out) const { out = x - x.cwiseMax(-step).cwiseMin(step); }
  void conjugate_prox_tile(double /*step*/, const In& x, const Out& out) const {
    out.block() = x.block().max(-1).min(1);
  }
};

/// The sum over the sites of the length across two blocks.
struct OwnGroupNorm {
  [[maybe_unused]] static constexpr bool works_in_registers = true;
  static constexpr Index blocks() { return 2; }
  void prox(double step, const VectorXd& x, VectorXd& out) const { group_norm(2).prox(step, x, out); }
  void conjugate_prox_tile(double /*step*/, const In& x, const Out& out) const {
    out.block(1) = (x.block(0).square() + x.block(1).square()).max(1).rsqrt();
    out.block(0) = out.block(1) * x.block(0);
    out.block(1) *= x.block(1);
  }
};

void total_variation(benchmark::State& state, const auto& own_norm, const auto& built_in_norm) {
  const Threads one(1);
  const Grid grid{{443, 443}};  // as many entries as 256x256x3
  const auto solver_for = [&](const auto& norm, const auto& differences) {
    const auto data = half_squared_distance(0.3 * Seeded(1).vector(grid.size()));
    return make_solver(minimize(as_backward(data) + compose(0.06 * norm, differences)), ForwardBackward{.step = 0.3});
  };
  auto own = solver_for(own_norm, OwnGradient{grid.shape[0]});
  auto built_in = solver_for(built_in_norm, gradient(grid));
  bench::compare(
      state, [&] { return bench::seconds_of([&] { own.step(200); }); },
      [&] { return bench::seconds_of([&] { built_in.step(200); }); });
  if (!own.iterate().x.isApprox(built_in.iterate().x, 1e-9)) state.SkipWithError("the two end at different points");
}

void anisotropic_tv(benchmark::State& state) { total_variation(state, OwnNorm{}, l1_norm()); }
void isotropic_tv(benchmark::State& state) { total_variation(state, OwnGroupNorm{}, group_norm(2)); }

}  // namespace

BENCHMARK(isotropic_tv)->Apply(bench::in_turns);
BENCHMARK(anisotropic_tv)->Apply(bench::in_turns);
BENCHMARK_MAIN();
