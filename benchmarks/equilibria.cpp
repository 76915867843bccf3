// Solves the inclusions of the shared `problems/models` with no method given. See support/model.hpp for its lines.
//
//     equilibria game.bin cournot.bin cournot.bin:forward obstacle.bin obstacle_wind.bin american.bin traffic.bin
#include "support/model.hpp"

namespace {

using namespace opsplit;
using bench::Model;
using bench::ten_seconds;
using Eigen::VectorXd;

/// Its error is the duality gap.
void game(const Model& m) {
  const Eigen::MatrixXd& A = m.matrix("A");
  m.time([&] { return solve(inclusion(normal_cone(separable_sum(simplex(), simplex())) + skew(A)), ten_seconds); },
         [&](const auto& result) {
           const auto& [x, y] = result.x;
           return (A * x).maxCoeff() - (A.transpose() * y).minCoeff();
         });
}

void complementarity(const Model& m) {
  const bench::Sparse M = m.sparse("M");
  const auto error = [&](const auto& result) { return m.distance(result.x); };
  const auto F = [&] { return monotone_affine(M, m.vector("q")); };
  if (m.name != "cournot") {
    m.time([&] { return solve(inclusion(F() + nonnegative()), ten_seconds); }, error);
    return;
  }
  const auto caps = compose(nonpositive(), m.sparse("A"), m.vector("b"));
  if (m.form == "forward")
    m.time([&] { return solve(inclusion(as_forward(F()) + nonnegative() + caps), ten_seconds); }, error);
  else
    m.time([&] { return solve(inclusion(F() + nonnegative() + caps), ten_seconds); }, error);
}

/// A hundred implicit steps of an option's price. The status is the first that is not `converged`, if there is one.
void american(const Model& m) {
  const bench::Sparse M = m.sparse("M");
  const VectorXd payoff = m.vector("pay");
  const VectorXd edge = m.vector("edge");
  const auto all_steps = [&] {
    VectorXd z = payoff + edge;
    auto solver = make_solver(inclusion(std::cref(z), monotone_linear(M) + translate(nonnegative(), payoff)));
    for (int step = 1;; ++step) {
      const auto& result = solver.solve(ten_seconds);
      if (step == 100 || result.status != Status::converged) return result;
      z = result.x + edge;
    }
  };
  m.time(all_steps, [&](const auto& result) { return m.distance(result.x); });
}

/// Flows by origin, with the travel times of the Bureau of Public Roads. Its error is that of the links' flows.
void traffic(const Model& m) {
  const bench::Sparse S = m.sparse("S");
  const bench::Sparse N = m.sparse("N");
  const auto times =
      lipschitz([free = m.vector("t0"), capacity = m.vector("cap")](const VectorXd& flow, VectorXd& out) {
        out = free.array() * (1 + 0.15 * (flow.array().max(0) / capacity.array()).square().square());
      });
  m.time(
      [&] {
        return solve(inclusion(compose(times, S) + nonnegative() + compose(point(m.vector("d")), N)), ten_seconds);
      },
      [&](const auto& result) { return m.distance(S * result.x, "vref"); });
}

void run(const std::string& argument) {
  const Model m(argument);
  (m.name == "game"                ? game
   : m.name == "american"          ? american
   : m.name.starts_with("traffic") ? traffic
                                   : complementarity)(m);
}

}  // namespace

int main(int argc, char** argv) { return bench::run_all(argc, argv, run); }
