// Solves linear and quadratic programs with no option but the tolerance and a time limit, and judges each answer from x
// alone. It prints one line for each: the file, the verdict, the status, the seconds, the iterations and the error.
//
//     programs TOLERANCE SECONDS auto|fb|admm|pmm FILE...
//
// A file is text: `n m c0 optimum`, the vectors c, lb, ub, l and u, and A and P, each as a count and that many
// `row column value`. benchmarks/specialists/run.py unpacks them and runs the peers beside it.

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>
#include <vector>

namespace {

using namespace opsplit;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

/// min <x, P x> / 2 + <c, x> + c0, with l <= A x <= u and lb <= x <= ub.
class Program {
 public:
  explicit Program(const std::string& path) : file_(path) {
    const Index n = index();
    const Index m = index();
    c0 = number();
    optimum = number();
    for (VectorXd* each : {&c, &lb, &ub}) *each = vector(n);
    for (VectorXd* each : {&l, &u}) *each = vector(m);
    A = matrix(m, n);
    P = matrix(n, n);
  }

  /// The larger of the objective's and the worst row's.
  double error(const VectorXd& x) const {
    const VectorXd image = A * x;
    const VectorXd terms = A.cwiseAbs() * x.cwiseAbs();
    double worst = std::abs(x.dot(P * x) / 2 + c.dot(x) + c0 - optimum) /
                   (1 + std::max(std::abs(optimum), std::abs(optimum - c0)));
    for (Index i = 0; i < l.size(); ++i)
      worst = std::max(worst, std::max(l[i] - image[i], image[i] - u[i]) / (1 + terms[i]));
    return worst;
  }

  double c0, optimum;  ///< The latter is NaN if it is infeasible.
  VectorXd c, lb, ub, l, u;
  Sparse A, P;

 private:
  double number() {
    std::string word;
    if (!(file_ >> word)) throw std::runtime_error("the file is missing or cut short");
    return std::strtod(word.c_str(), nullptr);
  }

  Index index() { return static_cast<Index>(number()); }

  VectorXd vector(Index size) {
    VectorXd result(size);
    for (double& entry : result) entry = number();
    return result;
  }

  Sparse matrix(Index rows, Index cols) {
    std::vector<Eigen::Triplet<double, Index>> entries(static_cast<std::size_t>(index()));
    for (auto& entry : entries) entry = {index(), index(), number()};
    Sparse result(rows, cols);
    result.setFromTriplets(entries.begin(), entries.end());
    return result;
  }

  std::ifstream file_;
};

const char* verdict(Status status, const Program& program, double error) {
  if (status == Status::infeasible) return std::isnan(program.optimum) ? "solved" : "wrong";
  if (status == Status::unbounded) return "wrong";
  if (status != Status::converged) return "unsolved";
  return error <= 1e-4 ? "solved" : error <= 1e-3 ? "close" : "wrong";
}

void run(const std::string& path, const std::string& method, const Options& options) {
  const Program p(path);
  const auto solve_it = [&] {
    const auto problem = minimize(quadratic(p.P) + linear(p.c) + box(p.lb, p.ub) + compose(box(p.l, p.u), p.A));
    if (method == "fb") return solve(problem, ForwardBackward{}, options);
    if (method == "admm") return solve(problem, Admm{}, options);
    return method == "pmm" ? solve(problem, Pmm{}, options) : solve(problem, options);
  };
  const detail::Stopwatch watch;
  const auto result = solve_it();
  const double seconds = watch.seconds();
  const double error = p.error(result.x);
  std::cout << path << ' ' << verdict(result.status, p, error) << ' ' << result.status << ' ' << seconds << ' '
            << result.iterations << ' ' << error << ' ' << result.residual << ' ' << result.strategy << '\n';
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.size() < 4) {
    std::cerr << "usage: programs TOLERANCE SECONDS auto|fb|admm|pmm FILE...\n";
    return 2;
  }
  const Options options{
      .tolerance = std::stod(arguments[0]), .max_iterations = 100'000'000, .time_limit = std::stod(arguments[1])};
  for (std::size_t i = 3; i < arguments.size(); ++i) run(arguments[i], arguments[2], options);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
