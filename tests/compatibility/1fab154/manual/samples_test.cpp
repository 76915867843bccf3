// Runs the code samples of the manual, which samples.cmake extracts, with the names that they take for granted.
#include <functional>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <tuple>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;

// NOLINTBEGIN(misc-use-internal-linkage): the samples specialise a template for it
struct TheirProjector {
  Eigen::VectorXd project(const Eigen::VectorXd& x) const { return x.cwiseMax(0); }
};
// NOLINTEND(misc-use-internal-linkage)

#include "declarations.inc"

namespace {

constexpr Index rows = 2, cols = 2;
const Grid grid{.shape = {rows, cols}, .channels = 3};
const Eigen::MatrixXd A = Seeded(1).matrix(12, 10), X = A;
const Eigen::MatrixXd kernel{{0.75, 0.25}};
const Eigen::VectorXd b = Seeded(2).vector(12), labels = b.cwiseSign(), counts = b.cwiseAbs();
const Eigen::VectorXd start = Eigen::VectorXd::Ones(10);
const auto problem = minimize(least_squares(A, b) + 0.1 * l1_norm());

using MyPenalty = decltype(l1_norm());

bool good_enough(const Eigen::VectorXd& x) { return (A * x - b).norm() < b.norm(); }

}  // namespace

#include "statements.inc"

TEST_CASE("The declarations in the manual do what it says") {
  CHECK(prox(TheirProjector{}, 1, Eigen::VectorXd{{-1, 2}}) == Eigen::VectorXd{{0, 2}});
  CHECK(check_linear_operator(Difference{5000}, Eigen::VectorXd::Zero(5000), Eigen::VectorXd::Zero(5000)));
}
