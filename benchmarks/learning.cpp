// Solves the large cases of the shared `problems/models` with no method given. See support/model.hpp for its lines.
//
//     learning text_models.bin:l1 text_models.bin:svm path.bin latent.bin completion.bin glasso.bin maxcut.bin
//              transport.bin flow.bin
#include <map>

#include "support/model.hpp"

namespace {

using namespace opsplit;
using bench::Model;
using bench::ten_seconds;
using Eigen::MatrixXd;
using Eigen::VectorXd;

void classifier(const Model& m) {
  const bench::Sparse X = m.sparse("X");
  const VectorXd y = m.vector("y");
  const auto error = [&](const Report& report) { return m.objective_error(report, "opt_" + m.form); };
  if (m.form == "l1")
    m.time(
        [&] { return solve(minimize(compose(logistic(y), std::cref(X)) + m.number("lam") * l1_norm()), ten_seconds); },
        error);
  else
    m.time([&] { return solve(minimize(compose(hinge(y), std::cref(X)) + 0.5 * squared_l2_norm()), ten_seconds); },
           error);
}

/// A hundred lassos. The status is the first that is not `converged`, if there is one, and the error is the worst.
void path(const Model& m) {
  const VectorXd weights = m.vector("lams");
  double worst = 0;
  const auto all_weights = [&] {
    double weight = 1;
    auto solver = make_solver(minimize(least_squares(m.matrix("X"), m.vector("y")) + std::cref(weight) * l1_norm()));
    for (Index k = 0;; ++k) {
      weight = weights[k];
      Report report = solver.solve(ten_seconds);
      worst = std::max(worst, report.objective / m.matrix("F")(k) - 1);
      if (k + 1 == weights.size() || report.status != Status::converged) return report;
    }
  };
  m.time(all_weights, [&](const Report& /*report*/) { return worst; });
}

/// Groups that overlap, by copies of their columns.
void latent(const Model& m) {
  const MatrixXd copies = m.matrix("X")(Eigen::all, m.vector("idx").cast<int>().eval());
  const Groups groups = Groups::of_sizes(std::vector<Index>(static_cast<std::size_t>(copies.cols() / 10), 10));
  m.time([&] {
    return solve(minimize(least_squares(copies, m.vector("y")) + m.number("lam") * group_norm(groups)), ten_seconds);
  });
}

void completion(const Model& m) {
  m.time([&] {
    return solve(minimize(half_squared_distance(m.matrix("M"), m.matrix("W")) + 3 * nuclear_norm()), ten_seconds);
  });
}

void glasso(const Model& m) {
  const Index n = m.matrix("S").rows();
  const VectorXd weights = 0.1 * (MatrixXd::Ones(n, n) - MatrixXd::Identity(n, n)).reshaped();
  m.time([&] { return solve(minimize(negative_log_det() + linear(m.vector("S")) + l1_norm(weights)), ten_seconds); });
}

void maxcut(const Model& m) {
  const Index n = m.matrix("C").rows();
  std::vector<Index> diagonal(static_cast<std::size_t>(n));
  for (Index i = 0; Index & place : diagonal) place = i++ * (n + 1);
  const auto unit_diagonal = compose(point(VectorXd::Ones(n)), selection(n * n, diagonal));
  m.time([&] { return solve(minimize(linear(m.vector("C")) + semidefinite_cone() + unit_diagonal), ten_seconds); });
}

void program(const Model& m) {
  const auto rows = compose(box(m.vector("l"), m.vector("u")), m.sparse("A"));
  m.time([&] {
    return solve(minimize(linear(m.vector("c")) + box(m.vector("lb"), m.vector("ub")) + rows), {.time_limit = 60});
  });
}

void run(const std::string& argument) {
  const Model m(argument);
  const std::map<std::string, void (*)(const Model&)> cases{
      {"text_models", classifier}, {"path", path},     {"latent", latent},     {"completion", completion},
      {"glasso", glasso},          {"maxcut", maxcut}, {"transport", program}, {"flow", program}};
  if (!cases.contains(m.name)) throw std::runtime_error("there is no case " + m.name);
  cases.at(m.name)(m);
}

}  // namespace

int main(int argc, char** argv) { return bench::run_all(argc, argv, run); }
