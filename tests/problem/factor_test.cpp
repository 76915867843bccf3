// The sparse factor against Eigen's dense LU.
#include <Eigen/LU>
#include <cstddef>
#include <opsplit/detail/numerics/minimum_degree.hpp>
#include <opsplit/detail/numerics/sparse_factor.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

TEST_CASE("A quasi-definite matrix is factorised in any pattern, with or without a skew part") {
  using namespace opsplit::detail;
  using Eigen::MatrixXd;
  const Eigen::Index n = GENERATE(1, 7, 90);
  const double density = GENERATE(0.03, 1.0);
  const bool is_symmetric = GENERATE(true, false);
  Seeded random(static_cast<std::uint64_t>(n));
  const Eigen::Index m = n / 2 + 1;
  const MatrixXd F = random.matrix(n, n, density);
  const MatrixXd A = random.matrix(m, n, density);
  MatrixXd K(n + m, n + m);
  K << F.transpose() * F + MatrixXd::Identity(n, n) + (is_symmetric ? 0 : 3) * (F - F.transpose()), A.transpose(), A,
      -MatrixXd::Identity(m, m);

  SparseEntries entries;
  for (Eigen::Index j = 0; j < K.cols(); ++j)
    for (Eigen::Index i = is_symmetric ? j : 0; i < K.rows(); ++i)
      if (K(i, j) != 0) entries.push_back({static_cast<std::size_t>(i), static_cast<std::size_t>(j), K(i, j)});
  SparseFactor factor;
  const auto analyze = [&](double most_work) {
    return factor.analyze(static_cast<std::size_t>(n + m), static_cast<std::size_t>(n), entries, is_symmetric,
                          &minimum_degree<int>, most_work);
  };
  CHECK_FALSE(analyze(0.5));
  REQUIRE(analyze(1e9));
  REQUIRE(factor.factorize(entries, 1e-15));
  const Eigen::VectorXd b = random.vector(n + m);
  Eigen::VectorXd x = b;
  factor.solve(x.data());
  CHECK(x.isApprox(K.fullPivLu().solve(b), 1e-11));
}
