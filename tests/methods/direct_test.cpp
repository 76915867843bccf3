// Problems in small vectors of fixed size are iterated without a plan.
#include <limits>
#include <opsplit/opsplit.hpp>
#include <type_traits>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;

namespace {

/// Every slot of a problem, with matrices of fixed size or not. `scale` makes the columns uneven.
template <int Rows, int Cols>
auto with_every_slot(double scale) {
  Seeded random(3);
  const auto matrix = [&] {
    Eigen::Matrix<double, Rows, Cols> entries = random.matrix(6, 4);
    entries.col(0) *= scale;
    return entries;
  };
  const auto vector = [&] { return Eigen::Vector<double, Rows>(random.vector(6)); };
  const auto A = matrix();
  const auto K = matrix();
  const auto b = vector();
  const auto r = vector();
  return minimize(least_squares(A, b) + box(-0.2, 0.3) + compose(0.1 * l1_norm(), K, r));
}

template <int Rows, int Cols>
auto with_parallel_sum() {
  Seeded random(4);
  const Eigen::Matrix<double, Rows, Cols> K = random.matrix(6, 4);
  const Eigen::Vector<double, Cols> b = random.vector(4);
  return minimize(half_squared_distance(b) + inf_conv(0.3 * l2_norm(), compose(0.2 * group_norm(2), K)));
}

void check_same_course(const auto& small, const auto& dynamic, const auto& method) {
  const Options options{.tolerance = 0, .max_iterations = 45};
  const auto direct = solve(small, method, options);
  const auto planned = solve(dynamic, method, options);
  CHECK(direct.steps.tau == Approx(planned.steps.tau).epsilon(1e-7));
  const auto compare = [](const char* name, const auto& actual, const auto& expected) {
    static_assert(std::remove_cvref_t<decltype(actual)>::SizeAtCompileTime > 0);
    CAPTURE(name);
    CHECK((actual - expected).norm() <= 1e-9 * (1 + expected.norm()));
  };
  detail::for_each_vector(compare, direct, planned);
  detail::for_each_vector(compare, direct.witness, planned.witness);
  CHECK(solve(small, method, {.tolerance = 1e-300, .max_iterations = 45, .check_interval = 1}).x == direct.x);
}

}  // namespace

TEMPLATE_TEST_CASE("Small fixed-size vectors take the same course as dynamic ones", "", ForwardBackward,
                   ForwardBackwardForward) {
  constexpr int any = Eigen::Dynamic;
  for (const double scale : {1.0, 1e4})
    check_same_course(with_every_slot<6, 4>(scale), with_every_slot<any, any>(scale), TestType{});
  check_same_course(with_parallel_sum<6, 4>(), with_parallel_sum<any, any>(), TestType{});
}

TEST_CASE("On small vectors, FBF backtracks, and a non-finite value leaves the last iterate whole") {
  using Eigen::Vector2d;
  int calls_left = 1'000'000;
  const auto steep = lipschitz([&](const Vector2d& x, Vector2d& out) {
    out = 50 * (x - Vector2d(1, -2));
    if (--calls_left < 0) out[0] = std::numeric_limits<double>::quiet_NaN();
  });
  const auto problem = inclusion(steep + compose(l1_norm(), identity()));
  const auto result = solve(problem, ForwardBackwardForward{}, Options{.tolerance = 1e-10}, Vector2d(0, 0));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(Vector2d(1 - 0.02, -2 + 0.02), 1e-8));

  auto solver = make_solver(problem, ForwardBackwardForward{}, Vector2d(0, 0));
  REQUIRE(solver.step(3));
  const auto before = solver.iterate();
  calls_left = 1;  // the second call of the next iteration fails
  CHECK_FALSE(solver.step());
  CHECK(solver.iterations() == 3);
  CHECK(solver.iterate().x == before.x);
  CHECK(solver.iterate().term<0>().v == before.term<0>().v);
}
