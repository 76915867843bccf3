#include <complex>
#include <limits>
#include <opsplit/linear.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

namespace {

template <class Matrix>
void check_product_on_threads(const Matrix& A) {
  using Vector = Eigen::VectorX<typename Matrix::Scalar>;
  const opsplit::OperatorTraits<Matrix> op{A};
  const Vector x = Seeded(2).vector(A.cols()).template cast<typename Matrix::Scalar>();
  const Vector y = Seeded(3).vector(A.rows()).template cast<typename Matrix::Scalar>();
  const auto both = [&](int count) {
    const Threads threads(count);
    Vector image = Vector::Constant(A.rows(), std::numeric_limits<double>::quiet_NaN());
    Vector back = Vector::Constant(A.cols(), std::numeric_limits<double>::quiet_NaN());
    op.apply(x, image);
    op.apply_adjoint(y, back);
    return std::pair(image, back);
  };
  const auto alone = both(1);
  CHECK(alone.first.isApprox(A * x));
  CHECK(alone.second.isApprox(A.adjoint() * y));
  CHECK((both(2) == alone));
  CHECK((both(3) == alone));
}

}  // namespace

TEST_CASE("Large matrices and their adjoints multiply on threads, with the same bits as on one") {
  const Eigen::MatrixXd dense = Seeded(1).matrix(389, 517, 0.8);
  check_product_on_threads(dense);
  Eigen::SparseMatrix<double> sparse = dense.sparseView();
  sparse.reserve(Eigen::VectorXi::Constant(517, 3));  // leaves gaps between the columns
  check_product_on_threads(sparse);
  check_product_on_threads(Eigen::SparseMatrix<std::complex<double>, Eigen::RowMajor>(
      sparse.cast<std::complex<double>>() * std::complex(0.6, 0.8)));
}

TEST_CASE("A vector that is mostly zeros gives the same product") {
  const Eigen::MatrixXd A = Seeded(1).matrix(5, 40);
  Eigen::VectorXd image = Eigen::VectorXd::Constant(5, std::numeric_limits<double>::quiet_NaN());
  opsplit::OperatorTraits<Eigen::MatrixXd>{A}.apply(Eigen::VectorXd(3 * Eigen::VectorXd::Unit(40, 39)), image);
  CHECK(image == 3 * A.col(39));
}

TEST_CASE("Sparse indices may be unsorted or repeated") {
  // Row i has the columns (i + n / 2) mod n, i and i again, with the entries 1, 2 and 4.
  constexpr int n = 51'200;
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;
  for (int i = 0; i < n; ++i) {
    columns.insert(columns.end(), {(i + n / 2) % n, i, i});
    values.insert(values.end(), {1, 2, 4});
    starts.push_back(3 * (i + 1));
  }
  using Mapped = Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor>>;
  const Mapped A(n, n, starts.back(), starts.data(), columns.data(), values.data());
  const Eigen::VectorXd x = Seeded(2).vector(n);
  Eigen::VectorXd expected = 6 * x;
  expected.head(n / 2) += x.tail(n / 2);
  expected.tail(n / 2) += x.head(n / 2);

  const auto owned = opsplit::detail::own(A);
  CHECK(owned.nonZeros() == Eigen::Index{2} * n);
  const auto check = [&](const auto& op) {
    Eigen::VectorXd out = x;
    op.apply(x, out);
    CHECK(out.isApprox(expected));
    op.apply_adjoint(x, out);
    CHECK(out.isApprox(expected));
  };
  for (const int count : {1, 2, 3}) {
    const Threads threads(count);
    check(opsplit::detail::members(A));
    check(opsplit::detail::members(owned));
  }
}
