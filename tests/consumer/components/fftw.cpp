#include <complex>
#include <cstdlib>
#include <opsplit/detail/numerics/fft_library.hpp>
#include <opsplit/linear/transforms.hpp>

#ifndef FFTW_ESTIMATE
#error "opsplit::fftw must make the library use FFTW"
#endif

// The transform of (1, 2) is (3, -1). Each precision is a library of its own.
template <class Real>
bool transforms() {
  opsplit::detail::ComplexArray<Real> in(2);
  opsplit::detail::ComplexArray<Real> out(2);
  in[0] = 1;
  in[1] = 2;
  opsplit::detail::LibraryFft<Real>(2)(in.data(), out.data());
  return out[0] == Real{3} && out[1] == Real{-1};
}

// FFTW's cleanup spoils all plans, so none may outlive its operator.
bool survives_cleanup() {
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(36);
  Eigen::VectorXd out(36);
  bool is_right = true;
  for (int turn = 0; turn < 2; ++turn) {
    opsplit::cosine_transform({{36}}).apply(ones, out);
    is_right = is_right && std::abs(out[0] - 6) < 1e-12;
    fftw_cleanup();
  }
  return is_right;
}

int main() {
  const bool all_transform = transforms<float>() && transforms<double>() && transforms<long double>();
  return all_transform && survives_cleanup() ? EXIT_SUCCESS : EXIT_FAILURE;
}
