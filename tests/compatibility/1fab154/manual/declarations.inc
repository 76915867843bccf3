// NOLINTBEGIN
template <>
struct opsplit::OperatorTraits<TheirProjector> {
  const TheirProjector& self;
  void prox(double, const Eigen::VectorXd& x, Eigen::VectorXd& out) const { out = self.project(x); }
};
struct Absolute {
  void prox(double step, const Eigen::VectorXd& x, Eigen::VectorXd& out) const { out = x - x.cwiseMax(-step).cwiseMin(step); }
  void prox_derivative(const auto& step, const Eigen::VectorXd& x, auto& visit) const {
    for (Index i = 0; i < x.size(); ++i) visit(i, i, std::abs(x[i]) > step(i) ? 1 : 0);  // step(i) is the step of entry i
  }
};
struct Difference {  // x[i + 1] - x[i], with zero past the end
  Tiling tiling() const { return {.sites = n, .reach = 1}; }
  void apply_tile(const Tile<const double>& x, const Tile<double>& out) const {
    const Index count = std::min(x.size(), n - 1 - x.first());
    out.block() = -x.block();
    out.block().head(count) += x.segment(0, x.first() + 1, count);
  }
  void apply_adjoint_tile(const Tile<const double>& y, const Tile<double>& out) const {
    const Index skip = y.first() == 0 ? 1 : 0;
    out.block() = -y.block();
    out.block().tail(y.size() - skip) += y.segment(0, y.first() + skip - 1, y.size() - skip);
  }

  void apply(const Eigen::VectorXd& x, Eigen::VectorXd& out) const { out << x.tail(n - 1) - x.head(n - 1), -x[n - 1]; }
  void apply_adjoint(const Eigen::VectorXd& y, Eigen::VectorXd& out) const { out << -y[0], y.head(n - 1) - y.tail(n - 1); }
  Index rows() const { return n; }
  Index cols() const { return n; }

  Index n;
};
struct CondatVu {
  static constexpr std::string_view name = "condat-vu";

  LiftedForm::Steps steps(const LiftedForm::Constants& of) const {
    const double tau = 1 / (of.lipschitz + 1 / of.natural_step);
    return {.tau = tau, .sigma = 0.9 / (of.natural_step * of.norm * of.norm)};
  }

  void record(LiftedForm& f) const {
    const auto x = f.resolvent(f.x - f.tau * (f.C(f.x) + f.adjoint(f.v)));
    const auto v = f.dual_resolvent(f.v + f.sigma * f.L(2 * x - f.x));
    f.update(f.x, x);
    f.update(f.v, v);
  }
};
// NOLINTEND
