// Both methods against the paper's own lines, in its letters: z is what the library calls s.
#include <array>
#include <cstddef>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

struct Calls {
  int forward = 0, adjoint = 0;
};

/// A matrix that counts its applications.
auto counted(const MatrixXd& A, Calls& calls) {
  const auto apply = [&](const VectorXd& x, VectorXd& out) { ++calls.forward, out = A * x; };
  const auto adjoint = [&](const VectorXd& y, VectorXd& out) { ++calls.adjoint, out = A.transpose() * y; };
  return with_norm_bound(linear_operator(A.rows(), A.cols(), apply, adjoint), A.norm());
}

/// D = Id, known by its resolvent alone.
struct Shrink {
  void resolvent(double step, const VectorXd& x, VectorXd& out) const { out = x / (1 + step); }
};

/// With B the subdifferential of 0.3 |.|_1.
struct Term {
  Term(Seeded& random, Index n, Index size)
      : L(random.matrix(size, n)),
        K(random.matrix(size + 1, size)),
        M(random.matrix(size + 2, size)),
        r(random.vector(size)),
        p(random.vector(size + 1)),
        q(random.vector(size + 2)),
        z(random.vector(size)),
        y(random.vector(size)),
        v(random.vector(size)),
        sigma(random.uniform(0.05, 0.2)),
        gamma1(random.uniform(0.1, 0.3)),
        theta1(random.uniform(0.1, 0.3)),
        gamma2(random.uniform(0.1, 0.3)),
        theta2(random.uniform(0.1, 0.3)) {}

  MatrixXd L, K, M;
  VectorXd r, p, q, z, y, v;
  double sigma, gamma1, theta1, gamma2, theta2;
  std::array<Calls, 3> calls{};
};

VectorXd clip(const VectorXd& x, double radius) { return x.cwiseMax(-radius).cwiseMin(radius); }

/// With A the normal cone of [-1, 1]^n, and C = W.
struct Paper {
  explicit Paper(Seeded random)
      : W(random.matrix(5, 5)),
        target(random.vector(5)),
        x(random.vector(5)),
        terms{Term(random, 5, 2), Term(random, 5, 3), Term(random, 5, 4)} {}

  VectorXd trial_x(double tau) const {
    VectorXd sum = W * x - target;
    for (const Term& t : terms) sum += t.L.transpose() * t.v;
    return clip(x - tau * sum, 1);
  }

  /// (3.41)
  void forward_backward(double tau, double lambda) {
    const VectorXd xt = trial_x(tau);
    for (auto& [L, K, M, r, p, q, z, y, v, sigma, gamma1, theta1, gamma2, theta2, calls] : terms) {
      const VectorXd pt = clip(p + theta1 * K * z, 0.3);
      const VectorXd qt = (q + theta2 * M * y) / (1 + theta2);
      const VectorXd u1 = z + gamma1 * (K.transpose() * (p - 2 * pt) + v + sigma * (L * (2 * xt - x) - r));
      const VectorXd u2 = y + gamma2 * (M.transpose() * (q - 2 * qt) + v + sigma * (L * (2 * xt - x) - r));
      const VectorXd zt =
          (1 + sigma * gamma2) / (1 + sigma * (gamma1 + gamma2)) * (u1 - sigma * gamma1 / (1 + sigma * gamma2) * u2);
      const VectorXd yt = 1 / (1 + sigma * gamma2) * (u2 - sigma * gamma2 * zt);
      const VectorXd vt = v + sigma * (L * (2 * xt - x) - r - zt - yt);
      p += lambda * (pt - p), q += lambda * (qt - q);
      z += lambda * (zt - z), y += lambda * (yt - y), v += lambda * (vt - v);
    }
    x += lambda * (xt - x);
  }

  /// (3.110)
  void forward_backward_forward(double g) {
    const VectorXd xt = trial_x(g);
    VectorXd sum = W * x - W * xt;
    for (auto& [L, K, M, r, p, q, z, y, v, sigma, gamma1, theta1, gamma2, theta2, calls] : terms) {
      const VectorXd pt = clip(p + g * K * z, 0.3);
      const VectorXd qt = (q + g * M * y) / (1 + g);
      const VectorXd u1 = z - g * (K.transpose() * p - v - g * (L * x - r));
      const VectorXd u2 = y - g * (M.transpose() * q - v - g * (L * x - r));
      const VectorXd zt = (1 + g * g) / (1 + 2 * g * g) * (u1 - g * g / (1 + g * g) * u2);
      const VectorXd yt = 1 / (1 + g * g) * (u2 - g * g * zt);
      const VectorXd vt = v + g * (L * x - r - zt - yt);
      sum += L.transpose() * (v - vt);
      const VectorXd next_p = pt - g * K * (z - zt);
      const VectorXd next_q = qt - g * M * (y - yt);
      z = zt + g * K.transpose() * (p - pt);
      y = yt + g * M.transpose() * (q - qt);
      p = next_p, q = next_q, v = vt - g * L * (x - xt);
    }
    x = xt + g * sum;
  }

  /// Runs the library beside `own_step`.
  void compare(const auto& C, const auto& method, int applications, const auto& own_step) {
    const auto stated = [](Term& t) {
      const auto sides =
          parallel_sum(compose(0.3 * l1_norm(), counted(t.K, t.calls[1])), compose(Shrink{}, counted(t.M, t.calls[2])));
      return compose(sides, counted(t.L, t.calls[0]), t.r);
    };
    const auto unknowns = [](const Term& t) {
      return SplitTerm<VectorXd, VectorXd, VectorXd>{t.v, t.z, t.y, t.p, t.q};
    };
    const auto starts = std::tuple(unknowns(terms[0]), unknowns(terms[1]), unknowns(terms[2]));
    auto solver = make_solver(
        inclusion(target, normal_cone(box(-1.0, 1.0)) + C + stated(terms[0]) + stated(terms[1]) + stated(terms[2])),
        method, Point<VectorXd, std::remove_const_t<decltype(starts)>>{x, starts});

    constexpr int iterations = 40;
    for (Term& t : terms) t.calls = {};
    map_calls = 0;
    for (Index n = 0; n < iterations; ++n) {
      REQUIRE(solver.step());
      own_step(n);
      const auto& w = solver.iterate();
      double error = (w.x - x).norm();
      for (std::size_t i = 0; const auto& own : {std::get<0>(w.terms), std::get<1>(w.terms), std::get<2>(w.terms)}) {
        const Term& t = terms[i++];
        error += (own.p - t.p).norm() + (own.q - t.q).norm() + (own.s - t.z).norm() + (own.y - t.y).norm() +
                 (own.v - t.v).norm();
      }
      REQUIRE(error < 1e-12);
    }
    CHECK(map_calls == applications * iterations);
    for (const Term& t : terms)
      for (const Calls& calls : t.calls)
        CHECK((calls.forward == applications * iterations && calls.adjoint == calls.forward));
  }

  auto map() {
    return [this](const VectorXd& at, VectorXd& out) { ++map_calls, out = W * at; };
  }

  MatrixXd W;
  VectorXd target, x;
  std::array<Term, 3> terms;
  int map_calls = 0;
};

}  // namespace

TEST_CASE("FB is the paper's (3.41), with one application of each operator and adjoint") {
  Paper paper(Seeded(GENERATE(1U, 2U, 3U)));
  paper.W = (paper.W.transpose() * paper.W).eval();
  const auto lambda = [](Index n) { return n % 2 == 0 ? 0.6 : 1.3; };
  ForwardBackward method{.tau = 0.05, .relaxation = lambda};
  for (const Term& t : paper.terms) method.terms.push_back({t.sigma, t.gamma1, t.theta1, t.gamma2, t.theta2});
  paper.compare(cocoercive(1 / paper.W.norm(), paper.map()), method, 1,
                [&](Index n) { paper.forward_backward(0.05, lambda(n)); });
}

TEST_CASE("FBF is the paper's (3.110), with two applications of each operator and adjoint") {
  Paper paper(Seeded(GENERATE(1U, 2U, 3U)));
  paper.W = (paper.W - paper.W.transpose()).eval();
  const auto gamma = [](Index n) { return 0.06 + 0.02 * static_cast<double>(n % 3); };
  paper.compare(lipschitz(paper.W.norm(), paper.map()), ForwardBackwardForward{.step = gamma}, 2,
                [&](Index n) { paper.forward_backward_forward(gamma(n)); });
}
