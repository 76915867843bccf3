#include "opsplit/detail/linear/grid_transform.hpp"

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;

namespace {

using Exact = std::complex<long double>;
constexpr long double pi = std::numbers::pi_v<long double>;

Exact cosine_entry(long double k, long double j, long double n) {
  return std::sqrt((k == 0 ? 1 : 2) / n) * std::cos(pi * std::fmod((j + 0.5L) * k, 2 * n) / n);
}

Exact fourier_entry(long double k, long double j, long double n) {
  return std::polar(1 / std::sqrt(n), -2 * pi * std::fmod(j * k, n) / n);
}

/// The sums of the definition, along each axis in turn.
std::vector<Exact> by_definition(const Grid& grid, std::vector<Exact> x, decltype(cosine_entry) entry) {
  std::size_t stride = 1;
  for (const Index length : grid.shape) {
    const auto n = static_cast<std::size_t>(length);
    std::vector<Exact> y(x.size());
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t j = 0; j < n; ++j) {
        const Exact weight = entry(k, j, n);
        for (std::size_t slab = 0; slab < x.size(); slab += n * stride)
          for (std::size_t i = slab; i < slab + stride; ++i) y[i + k * stride] += weight * x[i + j * stride];
      }
    }
    x = y;
    stride *= n;
  }
  return x;
}

template <class Transform, class Scalar>
void compare(const Grid& grid, decltype(cosine_entry) entry) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  const double tolerance = 50 * std::max<double>(std::numeric_limits<Real>::epsilon(), 0x1p-58);
  Seeded random(1);
  std::vector<Scalar> x(static_cast<std::size_t>(grid.size()));
  for (Index i = 0; i < grid.size() * detail::reals_per<Scalar>; ++i)
    detail::as_reals(x.data())[i] = static_cast<Real>(random.normal());
  const auto error = [&](const std::vector<Exact>& expected) {
    long double squares = 0;
    for (std::size_t i = 0; i < x.size(); ++i) squares += std::norm(Exact(x[i]) - expected[i]);
    return std::sqrt(squares / x.size());
  };

  const std::vector<Exact> original(x.begin(), x.end());
  Transform transform(grid);
  transform.forward(x.data());
  CHECK(error(by_definition(grid, original, entry)) < tolerance);
  transform.inverse(x.data());
  CHECK(error(original) < tolerance);
}

}  // namespace

TEMPLATE_TEST_CASE("Grid transforms equal their defining sums", "", float, double, long double) {
  const auto grid = GENERATE(Grid{{1}}, Grid{{2}}, Grid{{7}, 3}, Grid{{1, 12}}, Grid{{257}}, Grid{{106}, 2},
                             Grid{{37, 5}}, Grid{{3, 4, 1, 5}, 2}, Grid{{1, 1}, 40}, Grid{{67, 35}}, Grid{{48, 61}},
                             Grid{{1, 34, 77}}, Grid{{300}}, Grid{{300, 6}, 2});
  CAPTURE(grid.shape, grid.channels);
  compare<detail::CosineTransform<TestType>, TestType>(grid, cosine_entry);
  compare<detail::CosineTransform<std::complex<TestType>>, std::complex<TestType>>(grid, cosine_entry);
  compare<detail::FourierTransform<TestType>, std::complex<TestType>>(grid, fourier_entry);
}

#ifdef _OPENMP
TEST_CASE("The number of threads does not change a grid transform") {
  const Grid grid{{75, 111}, 3};
  const auto with_threads = [&](int threads) {
    const int before = omp_get_max_threads();
    omp_set_num_threads(threads);
    Eigen::VectorXd x = Seeded(2).vector(grid.size());
    detail::CosineTransform<double>(grid).forward(x.data());
    omp_set_num_threads(before);
    return x;
  };
  CHECK((with_threads(1) == with_threads(3)));
}
#endif
