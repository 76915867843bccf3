// A method of one's own: PD3O [Ya], which is Davis and Yin's three-operator splitting in primal-dual form. Its tau may
// come close to 2 / (the Lipschitz constant of C), whatever sigma is. Here it solves a fused lasso.
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string_view>

namespace {

struct Pd3o {
  static constexpr std::string_view name = "pd3o";

  /// It needs tau lipschitz < 2 and tau sigma |L|^2 <= 1.
  static opsplit::LiftedForm::Steps steps(const opsplit::LiftedForm::Constants& of) {
    if (!of.is_cocoercive) throw opsplit::InvalidArgument("PD3O needs a cocoercive C");
    const double tau = of.lipschitz > 0 ? 1.5 / of.lipschitz : of.natural_step;
    return {.tau = tau, .sigma = 1 / (tau * of.norm * of.norm)};
  }

  /// With z and L* v kept, an iteration evaluates C, L and L* once each.
  static void record(opsplit::LiftedForm& f) {
    const auto adjoint = f.memory(f.adjoint(f.v));
    const auto z = f.memory(f.x - f.tau * (f.C(f.x) + adjoint));

    const auto x = f.resolvent(z);
    const auto descent = x - f.tau * f.C(x);
    const auto v = f.dual_resolvent(f.v + f.sigma * f.L(x - z + descent - f.tau * adjoint));
    const auto next_adjoint = f.adjoint(v);
    f.update(z, descent - f.tau * next_adjoint);
    f.update(adjoint, next_adjoint);
    f.update(f.x, x);
    f.update(f.v, v);
  }
};

}  // namespace

int main() try {
  using namespace opsplit;
  const Eigen::MatrixXd A{{3, 1, 0, 2, 1, 0}, {1, -2, 2, 0, 1, 3}, {0, 1, 1, -1, 4, 1}, {2, 0, -1, 1, 0, 2}};
  const Eigen::VectorXd b{{8, 1, -2, 1}};
  const auto fusion = compose(0.8 * l1_norm(), gradient(Grid{.shape = {6}}));
  const auto result = solve(minimize(least_squares(A, b) + 0.5 * l1_norm() + fusion), Pd3o{});
  std::cout << result.method << ": " << result.iterations << " iterations, x = " << result.x.transpose() << '\n';

  // From CVXPY; see tests/fixtures/examples.py.
  const Eigen::VectorXd expected{{1.3175, 0.95, 1.41375, 1.41375, -0.455, -0.455}};
  return result.status == Status::converged && (result.x - expected).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
