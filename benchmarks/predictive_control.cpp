// Runs the 200 steps of a control loop of the shared `problems/models` by one `Solver` with no method. It prints how
// many converged, the mean and the longest time of a step in milliseconds, and the worst error of a first input. Each
// step's time is the least of five runs of the whole loop.
//
//     predictive_control mpc_masses.bin mpc_aircraft.bin
#include "support/model.hpp"

namespace {

using namespace opsplit;
using Eigen::VectorXd;

void run(const std::string& argument) {
  const bench::Model m(argument);
  const bench::Sparse E = m.sparse("E");
  const VectorXd limit = m.vector("ub");
  const Eigen::MatrixXd& states = m.matrix("X");
  const Eigen::MatrixXd& inputs = m.matrix("U");
  VectorXd start = VectorXd::Zero(E.rows());
  VectorXd seconds = VectorXd::Constant(states.cols(), detail::infinity);
  int converged = 0;
  double error = 0;
  for (int round = 0; round < 5; ++round) {
    auto solver =
        make_solver(minimize(quadratic(m.sparse("P")) + box(-limit, limit) + compose(point(std::cref(start)), E)));
    converged = 0;
    for (Index k = 0; k < states.cols(); ++k) {
      start.head(states.rows()) = states.col(k);
      const detail::Stopwatch watch;
      const auto& result = solver.solve({.time_limit = 1});
      seconds[k] = std::min(seconds[k], watch.seconds());
      converged += result.status == Status::converged ? 1 : 0;
      const VectorXd input = result.x.segment(static_cast<Index>(m.number("first_u")), inputs.rows());
      error = std::max(error, (input - inputs.col(k)).lpNorm<Eigen::Infinity>());
    }
  }
  std::cout << m.name << " converged " << converged << " mean " << 1e3 * seconds.mean() << " first " << 1e3 * seconds[0]
            << " longest of the rest " << 1e3 * seconds.tail(seconds.size() - 1).maxCoeff() << " error " << error
            << '\n';
}

}  // namespace

int main(int argc, char** argv) { return bench::run_all(argc, argv, run); }
