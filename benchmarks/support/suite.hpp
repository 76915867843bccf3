// Unlike problems on which the step rule is judged. Add one for each new kind of application.
#pragma once

#include <cmath>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "case.hpp"
#include "phantom.hpp"
#include "support/seeded.hpp"

namespace bench {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// |A x - b|^2 / 2.
template <class Matrix>
auto misfit(const Units& u, const Matrix& A, const VectorXd& b) {
  return u.objective / (u.matrix * u.matrix) * opsplit::least_squares(u.matrix * A, u.matrix * u.data * b);
}

inline auto distance(const Units& u, const VectorXd& b) {
  return u.objective * opsplit::half_squared_distance(u.data * b);
}

/// weight |L x|, for a norm.
auto penalty(const Units& u, double weight, const auto& norm, const auto& L) {
  return opsplit::compose(weight * u.slope() / u.matrix * norm, u.matrix * L);
}

/// lower <= A x - b <= 0.
template <class Matrix>
auto constraint(const Units& u, double lower, const Matrix& A, const VectorXd& b) {
  return opsplit::compose(opsplit::box(lower, 0.0), u.matrix * A, u.matrix * u.data * b);
}

inline Case lasso(const char* name, const MatrixXd& A, const VectorXd& b, double weight) {
  return make_case(name, 1e-6, [=](const Units& u) {
    return opsplit::minimize(misfit(u, A, b) + weight * u.slope() * opsplit::l1_norm());
  });
}

/// min <c, x> with A x = b and x >= 0, built round a known vertex. Rows and columns span `decades` in size.
inline Case linear_program(const char* name, double decades, std::uint64_t seed) {
  constexpr Index rows = 40;
  constexpr Index cols = 100;
  Seeded random(seed);
  MatrixXd dense = random.matrix(rows, cols, 0.2);
  dense.diagonal().array() += 1;
  VectorXd x = random.vector(cols).cwiseAbs();
  VectorXd slack = random.vector(cols).cwiseAbs();
  x.tail(cols - rows).setZero();
  slack.head(rows).setZero();
  const VectorXd left = random.factors(rows, decades);
  const VectorXd right = random.factors(cols, decades);
  const Sparse A = (left.asDiagonal() * dense * right.asDiagonal()).sparseView();
  const VectorXd b = left.cwiseProduct(dense * x);
  const VectorXd c = right.cwiseProduct(dense.transpose() * random.vector(rows) + slack);
  return make_case(name, 1e-6, [=](const Units& u) {
    using namespace opsplit;
    return minimize(linear(u.slope() * c) + box(0.0, unlimited) + constraint(u, 0, A, b));
  });
}

inline void add_learning_problems(std::vector<Case>& suite, std::uint64_t seed) {
  using namespace opsplit;
  Seeded random(seed);
  const MatrixXd wide = random.matrix(60, 200);
  const VectorXd measured = wide * random.vector(200, 0.06);
  const MatrixXd tall = random.matrix(200, 40);
  const VectorXd noisy = tall * random.vector(40) + 0.02 * random.vector(200) + random.vector(200, 0.1);

  suite.push_back(lasso("lasso", wide, measured + 0.02 * random.vector(60), 0.03));
  suite.push_back(lasso("well_conditioned_lasso", tall, noisy, 0.05));
  suite.push_back(lasso("badly_scaled_lasso", tall * random.factors(40, 2).asDiagonal(), noisy, 0.05));
  suite.push_back(make_case("constrained_lasso", 1e-6, [=](const Units& u) {
    return minimize(misfit(u, wide, measured) + 0.1 * u.slope() * l1_norm() + box(-u.data, u.data));
  }));
  suite.push_back(make_case("basis_pursuit", 1e-6, [=](const Units& u) {
    return minimize(u.slope() * l1_norm() + constraint(u, 0, wide, measured));
  }));
  suite.push_back(make_case("robust_regression", 1e-4, [=](const Units& u) {
    return minimize(0.1 * u.slope() * l1_norm() +
                    compose(u.slope() / u.matrix * l1_norm(), u.matrix * tall, u.matrix * u.data * noisy));
  }));

  const MatrixXd margins = noisy.cwiseSign().asDiagonal() * tall * 5;
  suite.push_back(make_case("support_vector_machine", 1e-6, [=](const Units& u) {
    const auto hinge = conjugate(box(-u.slope() / u.matrix, 0.0));
    return minimize(distance(u, VectorXd::Zero(40)) +
                    compose(hinge, u.matrix * margins, VectorXd::Constant(200, u.matrix * u.data)));
  }));
}

inline void add_imaging_problems(std::vector<Case>& suite, std::uint64_t seed) {
  using namespace opsplit;
  constexpr Index side = 32;
  Seeded random(seed);
  const Grid grid{.shape = {side, side}};
  const VectorXd noisy = phantom(side) + 0.08 * random.vector(side * side);
  const VectorXd speckled = phantom(side) + random.vector(side * side, 0.2);
  const auto tv = [=](const Units& u, double weight) { return penalty(u, weight, group_norm(2), gradient(grid)); };

  suite.push_back(
      make_case("tv_denoising", 1e-4, [=](const Units& u) { return minimize(distance(u, noisy) + tv(u, 0.1)); }));
  suite.push_back(make_case("mic_denoising", 1e-3, [=](const Units& u) {
    const auto second = penalty(u, 0.2, group_norm(2), backward_differences(grid));
    return minimize(distance(u, noisy) + compose(inf_conv(0.06 * u.slope() * group_norm(2), second), gradient(grid)));
  }));
  suite.push_back(make_case("ic_denoising", 1e-2, [=](const Units& u) {
    return minimize(distance(u, noisy) +
                    inf_conv(tv(u, 0.06), penalty(u, 0.2, group_norm(2), second_differences(grid))));
  }));
  suite.push_back(make_case("impulse_noise", 1e-3, [=](const Units& u) {
    return minimize(box(0.0, u.data) + compose(u.slope() * l1_norm(), identity(), u.data * speckled) + tv(u, 0.7));
  }));

  Sparse mask(side * side, side * side);
  for (Index i = 0; i < mask.rows(); ++i)
    if (random.uniform() < 0.3) mask.insert(i, i) = 1;
  suite.push_back(make_case("inpainting", 1e-3,
                            [=](const Units& u) { return minimize(misfit(u, mask, mask * noisy) + tv(u, 0.03)); }));
}

inline void add_equilibrium_problems(std::vector<Case>& suite, std::uint64_t seed) {
  using namespace opsplit;
  Seeded random(seed);
  const MatrixXd equalities = random.matrix(10, 50);
  const MatrixXd inequalities = random.matrix(60, 50);
  const VectorXd inside = random.vector(50);
  const VectorXd target = 3 * random.vector(50);
  suite.push_back(make_case("projection_on_polyhedron", 1e-6, [=](const Units& u) {
    return minimize(distance(u, target) + constraint(u, 0, equalities, equalities * inside) +
                    constraint(u, -unlimited, inequalities, (inequalities * inside).array() + 0.2));
  }));

  const MatrixXd root = random.matrix(50, 50);
  const MatrixXd game = root - root.transpose() + 0.05 * root.transpose() * root;
  const auto pseudo_gradient = [=, mu = norm_bound(game)](const Units& u) {
    return u.objective * lipschitz(mu, [=](const VectorXd& x, VectorXd& out) { out.noalias() = game * x; });
  };
  suite.push_back(make_case("game", 1e-6, [=](const Units& u) {
    return inclusion(u.slope() * inside, normal_cone(box(-u.data, u.data)) + pseudo_gradient(u));
  }));

  const MatrixXd K = random.matrix(20, 10);
  const MatrixXd M = random.matrix(15, 10);
  suite.push_back(make_case("game_with_parallel_sum", 1e-6, [=](const Units& u) {
    const auto friction = parallel_sum(penalty(u, 0.5, l1_norm(), K), misfit(u, M, VectorXd::Zero(15)));
    return inclusion(u.slope() * inside, pseudo_gradient(u) + compose(friction, equalities));
  }));
}

/// Those of examples/, at larger sizes.
inline void add_applications(std::vector<Case>& suite, std::uint64_t seed) {
  using namespace opsplit;
  Seeded random(seed);
  const MatrixXd points = random.matrix(30, 2) + (random.matrix(30, 2).array() > 0).cast<double>().matrix();
  std::vector<Edge> edges;
  for (Index i = 0; i < 30; ++i)
    for (Index j = 0; j < i; ++j) edges.push_back({i, j, std::exp(-4 * (points.row(i) - points.row(j)).norm())});
  suite.push_back(make_case("convex_clustering", 1e-6, [=](const Units& u) {
    return minimize(distance(u, points.reshaped()) + penalty(u, 0.1, group_norm(2), graph_incidence(30, edges, 2)));
  }));

  const MatrixXd losses = random.matrix(100, 12).array() - 0.01;
  suite.push_back(make_case("portfolio", 1e-4, [=](const Units& u) {
    return minimize(simplex(u.data) + penalty(u, 0.1, sum_of_largest(10), losses));
  }));

  const MatrixXd features = 5 * random.matrix(150, 20);
  const VectorXd responses = features * random.vector(20) + 0.2 * random.vector(150);
  suite.push_back(make_case("support_vector_regression", 1e-6, [=](const Units& u) {
    const auto loss = u.slope() / u.matrix * epsilon_insensitive(0.1 * u.data * u.matrix);
    return minimize(distance(u, VectorXd::Zero(20)) +
                    compose(loss, u.matrix * features, u.matrix * u.data * responses));
  }));

  const Grid grid{.shape = {32, 32}};
  const auto blur = convolution(grid, MatrixXd::Constant(3, 3, 1.0 / 9));
  VectorXd blurred(grid.size());
  blur.apply(phantom(32), blurred);
  blurred += 0.01 * random.vector(grid.size());
  suite.push_back(make_case("deblurring_with_tgv", 1e-3, [=](const Units& u) {
    const auto second = penalty(u, 0.01, group_norm(3), symmetrized_gradient(grid));
    return minimize(misfit(u, blur, blurred) +
                    compose(inf_conv(0.004 * u.slope() * group_norm(2), second), gradient(grid)));
  }));
}

inline std::vector<Case> suite(std::uint64_t seed = 1) {
  std::vector<Case> cases;
  add_learning_problems(cases, seed);
  add_imaging_problems(cases, seed);
  add_equilibrium_problems(cases, seed);
  add_applications(cases, seed);
  cases.push_back(linear_program("linear_program", 0, seed));
  cases.push_back(linear_program("badly_scaled_program", 3, seed));
  return cases;
}

}  // namespace bench
