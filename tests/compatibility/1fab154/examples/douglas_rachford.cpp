// A method of one's own: Boţ and Hendrich's Douglas-Rachford method (Algorithm 3.1 in [BH-DR]), which takes every part
// by its resolvent. Here it finds the point of a disc whose distances to three boxes have the least sum.
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string_view>

namespace {

struct DouglasRachford {
  static constexpr std::string_view name = "dr";
  double relaxation = 1.5;  ///< In (0, 2).

  /// It needs tau sigma |L|^2 < 4.
  opsplit::LiftedForm::Steps steps(const opsplit::LiftedForm::Constants& of) const {
    const double tau = of.natural_step;
    return {.tau = tau, .sigma = 2 / (tau * of.norm * of.norm), .relaxation = relaxation};
  }

  /// It is p1 and p2 that tend to a solution, not the iterate.
  static void record(opsplit::LiftedForm& f) {
    const auto p1 = f.resolvent(f.x - f.tau / 2 * f.adjoint(f.v));
    const auto w1 = 2 * p1 - f.x;
    const auto p2 = f.dual_resolvent(f.v + f.sigma / 2 * f.L(w1));
    const auto w2 = 2 * p2 - f.v;
    const auto z1 = w1 - f.tau / 2 * f.adjoint(w2);
    const auto z2 = w2 + f.sigma / 2 * f.L(2 * z1 - w1);
    f.update(f.x, f.x + f.relaxation * (z1 - p1));
    f.update(f.v, f.v + f.relaxation * (z2 - p2));
  }
};

}  // namespace

int main() try {
  using namespace opsplit;
  using Eigen::VectorXd;
  Expression<VectorXd> sum = l2_ball(2.0);
  // The distance to a set is the infimal convolution of the norm and the set's indicator.
  for (const VectorXd& corner : {VectorXd{{4, 1}}, VectorXd{{-1, 5}}, VectorXd{{3, -6}}})
    sum += inf_conv(l2_norm(), box(corner, VectorXd(corner.array() + 1)));
  const auto result = solve(minimize(sum), DouglasRachford{});
  std::cout << result.method << ": " << result.iterations << " iterations, x = " << result.x.transpose() << '\n';

  // From CVXPY; see tests/fixtures/examples.py.
  const VectorXd expected{{1.943438, 0.472281}};
  return result.status == Status::converged && (result.x - expected).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
