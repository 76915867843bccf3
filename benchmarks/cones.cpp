// Solves cone programs with no method given, and prints a line for each: the file, the status, the seconds, the
// iterations, the error and the strategy.
//
//     cones FILE...
//
// A .txt file is one of the shared `problems/cones`, unpacked, and gets two seconds. Its error is the larger of the
// objective's and the worst cone's, from x alone. A .bin file is one of `problems/models`.
#include "support/model.hpp"

namespace {

using namespace opsplit;
using bench::Sparse;
using Eigen::VectorXd;
using Sum = Expression<VectorXd>;

auto solved(const Sum& sum, double seconds = 10) {
  return solve(minimize(sum), {.max_iterations = 100'000'000, .time_limit = seconds});
}

/// Like cones, on the rows A x - r.
struct Group {
  DynamicFunction<VectorXd> set() const {
    if (kind == "zero") return zero_cone();
    if (kind == "nonnegative") return nonnegative();
    if (kind == "second_order") return each_slice(size, second_order_cone());
    if (kind == "semidefinite") return each_slice(size, semidefinite_cone());
    if (kind == "exponential") return exponential_cone();
    return power_cone(alpha);
  }

  double violation(const VectorXd& x) const {
    const VectorXd y = A * x - r;
    const VectorXd terms = A.cwiseAbs() * x.cwiseAbs();
    VectorXd nearest = y;
    set().prox(1, y, nearest);
    double worst = 0;
    for (Index i = 0; i < y.size(); i += size)
      worst = std::max(worst, (y - nearest).segment(i, size).norm() / (1 + terms.segment(i, size).maxCoeff()));
    return worst;
  }

  std::string kind;
  Index size = 0, count = 0;
  double alpha = 0;
  Sparse A;
  VectorXd r;
};

void run_program(const std::string& path) {
  std::ifstream file(path);
  Index n = 0;
  Index m = 0;
  double c0 = 0;
  double optimum = 0;
  std::size_t count = 0;
  file >> n >> m >> c0 >> optimum >> count;
  std::vector<Group> groups(count);
  for (Group& group : groups) file >> group.kind >> group.size >> group.count >> group.alpha;
  VectorXd c(n);
  VectorXd r(m);
  for (VectorXd* each : {&c, &r})
    for (double& entry : *each) file >> entry;
  if (!(file >> count)) throw std::runtime_error(path + " cannot be read");
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (double value = 0; file >> m >> n >> value;) entries.emplace_back(m, n, value);
  Eigen::SparseMatrix<double, Eigen::RowMajor> A(r.size(), c.size());
  A.setFromTriplets(entries.begin(), entries.end());
  for (Index first = 0; Group & group : groups) {
    group.A = A.middleRows(first, group.size * group.count);
    group.r = r.segment(first, group.A.rows());
    first += group.A.rows();
  }
  Report report;
  VectorXd x;
  const double seconds = bench::least_seconds([&] {
    Sum sum = linear(c);
    for (const Group& group : groups) sum += compose(group.set(), group.A, group.r);
    const auto result = solved(sum, 2);
    report = result;
    x = result.x;
  });
  double error = std::abs(c.dot(x) + c0 - optimum) / (1 + std::max(std::abs(optimum), std::abs(optimum - c0)));
  for (const Group& group : groups) error = std::max(error, group.violation(x));
  std::cout << std::filesystem::path(path).stem().string() << ' ' << report.status << ' ' << seconds << ' '
            << report.iterations << ' ' << error << ' ' << report.strategy << '\n';
}

Sum stated(const bench::Model& m) {
  const auto on = [&](const DynamicFunction<VectorXd>& set, const std::string& matrix, const VectorXd& shift) {
    return compose(set, m.sparse(matrix), shift);
  };
  if (m.name == "portfolio")
    return linear(-m.vector("mu")) + simplex() + on(l2_ball(0.007), "G", VectorXd::Zero(m.sparse("G").rows()));
  if (m.name == "friction") return least_squares(m.sparse("H"), m.vector("b")) + each_slice(3, second_order_cone());
  if (m.name == "gp")
    return linear(m.vector("c")) + on(exponential_cone(), "K", m.vector("r")) +
           on(box(0.0, 1.0), "S", VectorXd::Zero(m.sparse("S").rows()));
  if (m.name == "lmi") {
    const auto n = static_cast<Index>(m.number("n"));
    const VectorXd identity = Eigen::MatrixXd::Identity(n, n).reshaped();
    return linear(identity) + semidefinite_cone() +
           on(each_slice(n * n, semidefinite_cone()), "L", identity.replicate(3, 1));
  }
  return linear(m.vector("c")) + on(zero_cone(), "A", m.vector("b")) + on(nonnegative(), "G", m.vector("h")) +
         on(each_slice(4, second_order_cone()), "K", m.vector("r"));
}

void run_model(const std::string& path) {
  const bench::Model model(path);
  const Sum sum = stated(model);
  model.time([&] { return solved(sum); });
}

void run(const std::string& path) { (path.ends_with(".txt") ? run_program : run_model)(path); }

}  // namespace

int main(int argc, char** argv) { return bench::run_all(argc, argv, run); }
