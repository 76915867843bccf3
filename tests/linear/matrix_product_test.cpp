#include <complex>
#include <limits>
#include <opsplit/linear.hpp>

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
