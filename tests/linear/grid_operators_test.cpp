#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "opsplit/linear.hpp"
#include "support/explicit_matrix.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

MatrixXd eye(Index size) { return MatrixXd::Identity(size, size); }
MatrixXd times(const MatrixXd& A, const MatrixXd& B) { return A.lazyProduct(B); }

/// The matrix of u -> u[i + step] along one axis of a grid. Reading walks back into the axis, one reflection or period
/// at a time.
MatrixXd shift(const Grid& grid, std::size_t axis, Index step) {
  const Index n = grid.shape[axis];
  const Boundary boundary = grid.boundaries.empty() ? grid.boundary : grid.boundaries[axis];
  MatrixXd S = MatrixXd::Zero(n, n);
  for (Index i = 0; i < n; ++i) {
    Index j = i + step;
    while ((j < 0 || j >= n) && boundary != Boundary::zero)
      j = boundary == Boundary::periodic ? j + (j < 0 ? n : -n) : (j < 0 ? -1 : 2 * n - 1) - j;
    if (j >= 0 && j < n) S(i, j) = 1;
  }
  Index stride = 1;
  for (std::size_t a = 0; a < axis; ++a) stride *= grid.shape[a];
  return kronecker_matrix(eye(grid.size() / (stride * n)), kronecker_matrix(S, eye(stride)));
}

MatrixXd stacked(const std::vector<MatrixXd>& blocks) {
  const Index rows = blocks.front().rows();
  MatrixXd all(rows * std::ssize(blocks), blocks.front().cols());
  for (Index row = 0; const MatrixXd& block : blocks) all.middleRows(rows * row++, rows) = block;
  return all;
}

struct Matrices {
  explicit Matrices(const Grid& grid) {
    const MatrixXd I = eye(grid.size());
    const std::size_t axes = grid.shape.size();
    std::vector<MatrixXd> D, H, B, E;  // NOLINT(readability-isolate-declaration)
    const auto on_block = [&](std::size_t a, const MatrixXd& M) {
      return kronecker_matrix(eye(std::ssize(grid.shape)).row(static_cast<Index>(a)), M);
    };
    laplacian = 0 * I;
    for (std::size_t a = 0; a < axes; ++a) {
      const double rate = grid.shape[a] == 1 ? 0 : grid.spacing.empty() ? 1 : 1 / grid.spacing[a];
      D.emplace_back(rate * (shift(grid, a, 1) - I));
      H.emplace_back(rate * rate * (shift(grid, a, 1) - 2 * I + shift(grid, a, -1)));
      B.push_back(on_block(a, -D[a].transpose()));
      laplacian += H[a];
    }
    gradient = stacked(D);
    backward = stacked(B);
    second = stacked(H);
    E = B;
    for (std::size_t a = 0; a < axes; ++a) {
      for (std::size_t b = a + 1; b < axes; ++b) {
        H.emplace_back(std::numbers::sqrt2 * times(D[a], D[b]));
        E.emplace_back(-(on_block(a, D[b].transpose()) + on_block(b, D[a].transpose())) / std::numbers::sqrt2);
      }
    }
    hessian = stacked(H);
    symmetrized = stacked(E);
  }

  MatrixXd gradient, backward, second, laplacian, hessian, symmetrized;
};

/// L* L x by the spectrum, against M* M x.
void check_spectrum(const std::optional<Spectrum>& spectrum, const MatrixXd& M) {
  REQUIRE(spectrum);
  const VectorXd x = Seeded(1).vector(M.cols());
  const auto eigenvalues = diagonal(spectrum->eigenvalues.replicate(spectrum->grid.channels, 1));
  VectorXd out = x;
  const auto through = [&](const auto& T) {
    auto coefficients = detail::range_zero(T, x);
    compose(eigenvalues, T).apply(x, coefficients);
    T.apply_adjoint(coefficients, out);
  };
  if (spectrum->basis == Spectrum::Basis::cosine)
    through(cosine_transform(spectrum->grid));
  else
    through(fourier_transform(spectrum->grid));
  CHECK((out - times(M.transpose(), times(M, x))).norm() <= 1e-14 * M.squaredNorm() * x.norm());
}

MatrixXd convolution_matrix(const Grid& grid, const VectorXd& kernel, const KernelLayout& layout) {
  MatrixXd sum = MatrixXd::Zero(grid.size(), grid.size());
  for (Index k = 0; k < kernel.size(); ++k) {
    MatrixXd term = kernel[k] * eye(grid.size());
    Index rest = k;
    for (std::size_t a = 0; a < grid.shape.size(); rest /= layout.shape[a++])
      term = times(shift(grid, a, layout.origin[a] - rest % layout.shape[a]), term);
    sum += term;
  }
  return sum;
}

/// The matrix of an operator from a grid to itself.
template <class L>
MatrixXd matrix_of(const L& op) {
  MatrixXd M(op.rows(), op.cols());
  VectorXd column(op.rows());
  for (Index j = 0; j < op.cols(); ++j) {
    op.apply(VectorXd(VectorXd::Unit(op.cols(), j)), column);
    M.col(j) = column;
  }
  return M;
}

}  // namespace

TEST_CASE("Derivatives equal their matrices for every boundary and spacing") {
  Grid grid = GENERATE(Grid{{1}}, Grid{{2}}, Grid{{1, 5}, 1, {3, 0.5}}, Grid{{3, 2}, 2, {2, 0.25}}, Grid{{2, 3, 2}});
  grid.boundary = GENERATE(Boundary::neumann, Boundary::periodic, Boundary::zero);
  CAPTURE(grid.shape, grid.boundary);
  const Matrices M(grid);
  equals_matrix("gradient", gradient(grid), M.gradient);
  equals_matrix("backward_differences", backward_differences(grid), M.backward);
  equals_matrix("second_differences", second_differences(grid), M.second);
  equals_matrix("divergence", divergence(grid), -M.gradient.transpose());
  equals_matrix("laplacian", laplacian(grid), M.laplacian);
  equals_matrix("hessian", hessian(grid), M.hessian);
  equals_matrix("symmetrized_gradient", symmetrized_gradient(grid), M.symmetrized);
  equals_matrix<Eigen::VectorXcf>("complex hessian", hessian(grid), M.hessian);

  CHECK(norm_bound(gradient(grid)) == Approx(matrix_norm(M.gradient)));
  CHECK(norm_bound(second_differences(grid)) == Approx(matrix_norm(M.second)));
  CHECK(norm_bound(laplacian(grid)) == Approx(matrix_norm(M.laplacian)));
  CHECK(second_differences(grid).quotient(gradient(grid)).has_value() == (grid.boundary != Boundary::zero));
  if (grid.boundary == Boundary::zero) {
    CHECK(!gradient(grid).normal_spectrum());
  } else {
    check_spectrum(gradient(grid).normal_spectrum(), M.gradient);
    check_spectrum(second_differences(grid).normal_spectrum(), M.second);
    check_spectrum(laplacian(grid).normal_spectrum(), M.laplacian);
    check_spectrum(hessian(grid).normal_spectrum(), M.hessian);
  }
}

TEST_CASE("Convolutions equal their matrices, direct and by FFT") {
  struct Case {
    Grid grid;
    KernelLayout layout;
  };
  auto [grid, layout] = GENERATE(Case{{{7}, 3}, {{4}, {1}}}, Case{{{2}}, {{9}, {7}}}, Case{{{1}}, {{1}, {0}}},
                                 Case{{{5, 3}}, {{3, 2}, {2, 0}}}, Case{{{70}}, {{35}, {3}}},
                                 Case{{{75, 1}}, {{3, 2}, {1, 0}}}, Case{{{2, 1, 3}, 2}, {{2, 2, 3}, {1, 1, 1}}});
  grid.boundary = GENERATE(Boundary::neumann, Boundary::periodic, Boundary::zero);
  CAPTURE(grid.shape, grid.boundary);
  const VectorXd kernel = Seeded(4).vector(Grid{layout.shape}.size());
  const MatrixXd M = convolution_matrix(grid, kernel, layout);
  equals_matrix("direct", convolution(grid, kernel, layout), M);
  equals_matrix("by FFT", fft_convolution(grid, kernel, layout), M);
  equals_matrix<Eigen::VectorXcf>("direct, complex", convolution(grid, kernel, layout), M);
  equals_matrix<Eigen::VectorXcf>("by FFT, complex", fft_convolution(grid, kernel, layout), M);
  if (grid.boundary == Boundary::periodic) {
    check_spectrum(convolution(grid, kernel, layout).normal_spectrum(), M);
    CHECK(norm_bound(convolution(grid, kernel, layout)) == Approx(matrix_norm(M)));
  } else if (kernel.size() > 1) {
    CHECK(!convolution(grid, kernel, layout).normal_spectrum());
  }
}

TEST_CASE("Each axis may have its own boundary") {
  using enum Boundary;
  Grid grid{.shape = {4, 3, 2}, .spacing = {1, 0.5, 2}, .boundary = periodic};
  grid.boundaries = GENERATE(std::vector{periodic, neumann, zero}, std::vector{neumann, periodic, neumann},
                             std::vector{zero, neumann, periodic});
  CAPTURE(grid.boundaries);
  const Matrices M(grid);
  equals_matrix("gradient", gradient(grid), M.gradient);
  equals_matrix("second_differences", second_differences(grid), M.second);
  equals_matrix("hessian", hessian(grid), M.hessian);
  equals_matrix("symmetrized_gradient", symmetrized_gradient(grid), M.symmetrized);
  const KernelLayout layout{{3, 2, 2}, {2, 0, 1}};
  const VectorXd kernel = Seeded(4).vector(12).cwiseAbs();
  equals_matrix("direct", convolution(grid, kernel, layout), convolution_matrix(grid, kernel, layout));
  equals_matrix("by FFT", fft_convolution(grid, kernel, layout), convolution_matrix(grid, kernel, layout));
  CHECK(!gradient(grid).normal_spectrum());
  CHECK(!convolution(grid, MatrixXd::Ones(3, 3)).normal_spectrum());
  CHECK(second_differences(grid).quotient(gradient(grid)).has_value() == (grid.boundaries[0] == neumann));
}

TEST_CASE("Boundaries that agree are one boundary") {
  Grid grid{.shape = {4, 3}, .boundaries = {Boundary::periodic, Boundary::periodic}};
  check_spectrum(gradient(grid).normal_spectrum(), Matrices(grid).gradient);
  CHECK(convolution(grid, MatrixXd{{1, 2}}).normal_spectrum());
  grid.boundaries.pop_back();
  CHECK_THROWS_WITH(gradient(grid), ContainsSubstring("as many boundaries"));
}

TEST_CASE("A complex kernel convolves by its two parts, and has the conjugate in its adjoint") {
  using Eigen::VectorXcd;
  const Grid grid{{5, 3}, 2, {}, GENERATE(Boundary::neumann, Boundary::periodic, Boundary::zero)};
  CAPTURE(grid.boundary);
  const KernelLayout layout{{3, 2}, {2, 0}};
  const VectorXcd kernel = conformance::normal(VectorXcd(6));
  const MatrixXd of_real = convolution_matrix(grid, kernel.real(), layout);
  const MatrixXd of_imaginary = convolution_matrix(grid, kernel.imag(), layout);
  Eigen::MatrixXcd M = of_real;
  M.imag() = of_imaginary;
  const VectorXcd x = conformance::normal(VectorXcd(grid.size()), 2);
  const auto check = [&](const char* name, const auto& L) {
    conformance::linear_row(name, L, x, x);
    conformance::linear_row(name, L, Eigen::VectorXcf(x.size()), Eigen::VectorXcf(x.size()));
    const auto [forward, back] = as_recorded(L, x, x);
    CHECK(forward.isApprox(M.lazyProduct(x), 1e-14));
    CHECK(back.isApprox(M.adjoint().lazyProduct(x), 1e-14));
  };
  check("direct", convolution(grid, kernel, layout));
  check("by FFT", fft_convolution(grid, kernel, layout));
}

TEST_CASE("A complex kernel has its spectrum") {
  // 1 + i z at the fourth roots of unity z = 1, -i, -1, i.
  const Eigen::VectorXcd kernel{{{1, 0}, {0, 1}}};
  const auto L = convolution({.shape = {4}, .boundary = Boundary::periodic}, kernel, {.origin = {0}});
  CHECK(L.normal_spectrum()->eigenvalues.isApprox(Eigen::Array4d(2, 4, 2, 0), 1e-14));
  CHECK(norm_bound(L) == Approx(2));
  CHECK(convolution({{4}}, Eigen::Vector3cd(kernel[1], kernel[0], kernel[1])).normal_spectrum());
  CHECK(!convolution({{4}}, Eigen::Vector3cd(kernel[1], kernel[0], -kernel[1])).normal_spectrum());
}

TEST_CASE("A symmetric blur with a mirrored boundary has norm 1 and a cosine spectrum") {
  const Grid grid{{4, 3}, 2};
  const MatrixXd kernel = MatrixXd{{1, 3, 1}, {2, 2, 2}, {1, 3, 1}} / 16;
  const auto blur = convolution(grid, kernel);
  CHECK(norm_bound(blur) == Approx(1).epsilon(1e-14));
  check_spectrum(blur.normal_spectrum(), convolution_matrix(grid, kernel.reshaped(), {{3, 3}, {1, 1}}));
}

TEST_CASE("An even kernel has one centre, direct or by FFT") {
  const Grid grid{.shape = {4}, .boundary = Boundary::periodic};
  const VectorXd kernel{{1, 2}};
  for (const MatrixXd& M : {matrix_of(convolution(grid, kernel, {.origin = {0}})),
                            matrix_of(fft_convolution(grid, kernel, {.origin = {0}}))}) {
    CHECK((M.col(0) - VectorXd{{1, 2, 0, 0}}).norm() < 1e-14);
    CHECK((M.row(0).transpose() - VectorXd{{1, 0, 0, 2}}).norm() < 1e-14);
  }
  CHECK(matrix_of(convolution(grid, kernel)).col(0) == VectorXd{{2, 0, 0, 1}});
}

TEST_CASE("Local operators give the same in a sweep of many tiles") {
  const Grid grid{{61, 47}, 7, {}, GENERATE(Boundary::neumann, Boundary::periodic, Boundary::zero)};
  const auto L = compose(hessian(grid), convolution(grid, Seeded(1).matrix(3, 2)));
  const VectorXd x = Seeded(2).vector(grid.size());
  const VectorXd y = Seeded(3).vector(3 * grid.size());
  auto whole = std::pair(y, x);
  L.apply(x, whole.first);
  L.apply_adjoint(y, whole.second);
  const auto [forward, back] = as_recorded(L, x, y);
  CHECK(forward.isApprox(whole.first, 1e-14));
  CHECK(back.isApprox(whole.second, 1e-14));
}

TEST_CASE("A large kernel goes by FFT, whether its channels are paired or halved") {
  const Boundary boundary = GENERATE(Boundary::periodic, Boundary::neumann, Boundary::zero);
  const Index channels = GENERATE(1, 2, 3);
  const Grid plane{.shape = GENERATE(std::vector<Index>{67, 90}, std::vector<Index>{128, 45}), .boundary = boundary};
  const Grid grid{.shape = plane.shape, .channels = channels, .boundary = boundary};
  const Index m = grid.shape[0];
  const Index n = grid.shape[1];
  // A kernel u v^T takes an image X to U X V^T.
  const VectorXd u = Seeded(1).vector(19);
  const VectorXd v = Seeded(2).vector(14);
  const auto along = [&](const VectorXd& weights, Index length) {
    MatrixXd sum = MatrixXd::Zero(length, length);
    for (Index k = 0; k < weights.size(); ++k)
      sum += weights[k] * shift({.shape = {length}, .boundary = boundary}, 0, weights.size() / 2 - k);
    return sum;
  };
  const MatrixXd U = along(u, m);
  const MatrixXd V = along(v, n);
  auto H = convolution(grid, eye(25));
  const VectorXd x = Seeded(3).vector(grid.size());
  VectorXd image = H * x;
  H = convolution(grid, u * v.transpose());  // which must not keep the first kernel's transform
  REQUIRE(H.opsplit_avoids_tiles());
  CHECK(!convolution(grid, eye(3)).opsplit_avoids_tiles());
  VectorXd back = x;
  H.apply(x, image);
  H.apply_adjoint(x, back);
  for (Index c = 0; c < channels; ++c) {
    const auto channel = [&](const VectorXd& of) { return MatrixXd::Map(of.data() + c * m * n, m, n); };
    CHECK(channel(image).isApprox(times(times(U, channel(x)), V.transpose()), 1e-13));
    CHECK(channel(back).isApprox(times(times(U.transpose(), channel(x)), V), 1e-13));
  }

  VectorXd recorded(x.size());
  detail::Plan plan;
  const detail::Recorded<VectorXd> input(detail::VectorExpr(plan, detail::erased(x)));
  store(detail::erased(recorded), detail::applied(H, input, x) - detail::adjoint_applied(H, input, x));
  plan.compile();
  REQUIRE(plan.evaluate());
  CHECK((recorded == image - back));
}

TEST_CASE("The number of threads does not change a convolution by FFT") {
  const Grid grid{{400, 530}};
  const auto H = fft_convolution(grid, Seeded(1).matrix(5, 4));
  const VectorXd x = Seeded(2).vector(grid.size());
  const auto with_threads = [&](int count) {
    const Threads threads(count);
    return VectorXd(adjoint(H) * (H * x));
  };
  CHECK((with_threads(1) == with_threads(3)));
}

TEST_CASE("The cosine and Fourier operators are the orthonormal transforms") {
  const Grid grid{{3}, 2};
  const double a = std::sqrt(1.0 / 3);
  const double b = std::sqrt(0.5);
  const MatrixXd C = kronecker_matrix(eye(2), MatrixXd{{a, a, a}, {b, 0, -b}, {a * b, -2 * a * b, a * b}});
  equals_matrix("cosine", cosine_transform(grid), C);
  equals_matrix<Eigen::VectorXcf>("complex cosine", cosine_transform(grid), C);

  const auto F = fourier_transform({{4}});
  conformance::linear_row("fourier", F, Eigen::VectorXcf(4), Eigen::VectorXcf(4));
  conformance::linear_row("real fourier", F, VectorXd(4), Eigen::VectorXcd(4));
  Eigen::VectorXcd out(4);
  F.apply(VectorXd{{0, 2, 0, 0}}, out);
  using namespace std::complex_literals;
  CHECK(out.isApprox(Eigen::VectorXcd{{1. + 0i, -1i, -1. + 0i, 1i}}, 1e-15));
}

TEST_CASE("Wavelet transforms are orthogonal on any grid") {
  const Grid grid = GENERATE(Grid{{1}}, Grid{{11}, 2}, Grid{{6, 5}}, Grid{{1, 4, 3}}, Grid{{4, 2, 3}});
  const auto W = wavelet_transform(grid, {.vanishing_moments = GENERATE(1, 3)});
  const MatrixXd M = matrix_of(W);
  CHECK(times(M.transpose(), M).isIdentity(1e-14));
  equals_matrix("wavelet", W, M);
  equals_matrix<Eigen::VectorXcf>("complex wavelet", W, M);
}

TEST_CASE("Wavelets have their known filters and vanishing moments") {
  const MatrixXd pairs = std::sqrt(0.5) * MatrixXd{{1, 1, 0, 0}, {0, 0, 1, 1}, {1, -1, 0, 0}, {0, 0, 1, -1}};
  const MatrixXd first = kronecker_matrix(pairs, pairs);
  CHECK(matrix_of(wavelet_transform({{4, 4}}, {.levels = 1})).isApprox(first, 1e-15));
  MatrixXd both = first;
  const std::vector<Index> corner{0, 1, 4, 5};
  const MatrixXd pair{{1, 1}, {1, -1}};
  both(corner, Eigen::indexing::all) = times(kronecker_matrix(pair, pair) / 2, first(corner, Eigen::indexing::all));
  CHECK(matrix_of(wavelet_transform({{4, 4}})).isApprox(both, 1e-15));

  const double root = std::numbers::sqrt3;
  const VectorXd daubechies = VectorXd{{1 + root, 3 + root, 3 - root, 1 - root}} / std::sqrt(32);
  CHECK(matrix_of(wavelet_transform({{4}}, {2, 1})).row(0).transpose().isApprox(daubechies, 1e-15));

  for (int p = 1; p <= 10; ++p) {
    CAPTURE(p);
    const MatrixXd M = matrix_of(wavelet_transform({{20}}, {p, 1}));
    CHECK(times(M.transpose(), M).isIdentity(2e-15));
    for (int degree = 0; degree < p; ++degree)
      CHECK(std::abs(M.row(10).dot(Eigen::ArrayXd::LinSpaced(20, -1, 1).pow(degree).matrix())) < 2e-15);
  }
}

TEST_CASE("A level of wavelets filters the columns and the rows of an image") {
  const double root = std::numbers::sqrt3;
  const VectorXd h = VectorXd{{1 + root, 3 + root, 3 - root, 1 - root}} / std::sqrt(32);
  const auto level = [&](Index length) {
    const Index half = length / 2;
    MatrixXd M = eye(length);
    M.topRows(2 * half).setZero();
    for (Index i = 0; i < half; ++i) {
      for (Index k = 0; k < 4; ++k) {
        M(i, (2 * i + k) % (2 * half)) += h[k];
        M(half + i, (2 * i + k) % (2 * half)) += k % 2 == 0 ? h[3 - k] : -h[3 - k];
      }
    }
    return M;
  };
  const Index m = GENERATE(2, 75);
  const MatrixXd X = Seeded(1).matrix(m, 38);
  const auto W = wavelet_transform({{m, 38}}, {2, 1});
  MatrixXd out = X;
  W.apply(X, out);
  CHECK(out.isApprox(times(times(level(m), X), level(38).transpose()), 1e-14));
  W.apply_adjoint(X, out);
  CHECK(out.isApprox(times(times(level(m).transpose(), X), level(38)), 1e-14));
}

TEST_CASE("Bad grids, kernels and wavelets are refused") {
  const Grid grid{{4, 3}};
  const VectorXd kernel{{1, 2}};
  CHECK_THROWS_WITH(laplacian({{4, 3}, 1, {1}}), ContainsSubstring("needs as many spacings"));
  CHECK_THROWS_WITH(hessian({{4}, 1, {0}}), ContainsSubstring("spacing must be positive"));
  CHECK_THROWS_WITH(convolution({{4}}, eye(2)), ContainsSubstring("kernel of size 2x2"));
  CHECK_THROWS_WITH(convolution(grid, kernel, {.shape = {2}}), ContainsSubstring("a grid of 2 axes"));
  CHECK_THROWS_WITH(convolution(grid, kernel, {.shape = {2, 2}}), ContainsSubstring("its shape has 4"));
  CHECK_THROWS_WITH(fft_convolution(grid, kernel, {.origin = {2, 0}}), ContainsSubstring("origin cannot be at 2"));
  CHECK_THROWS_WITH(convolution(grid, VectorXd()), ContainsSubstring("the kernel's shape"));
  CHECK_THROWS_WITH(convolution(grid, VectorXd{{1, std::nan("")}}), ContainsSubstring("non-finite"));
  CHECK_THROWS_WITH(wavelet_transform(grid, {0}), ContainsSubstring("vanishing moments"));
  CHECK_THROWS_WITH(wavelet_transform(grid, {1, -1}), ContainsSubstring("-1 levels"));
  VectorXd out(12);
  CHECK_THROWS_WITH(cosine_transform(grid).apply(kernel, out), ContainsSubstring("sizes 2 and 12"));
}
