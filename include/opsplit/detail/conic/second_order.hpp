#pragma once

#include "opsplit/detail/conic/conic_form.hpp"

namespace opsplit::detail {

/// |s[1:]| <= s[0]. G = eta W^-1, where W is the hyperbolic rotation that takes (1, 0) to the unit vector w.
/// It keeps w, then G s, and then eta.
struct SecondOrderBarrier final : Barrier {
  double degree(std::size_t /*size*/) const override { return 1; }
  std::size_t work_size(std::size_t size) const override { return 2 * size + 1; }

  void centre(std::size_t size, double /*parameter*/, double* e) const override {
    std::fill_n(e, size, 0.0);
    e[0] = 1;
  }

  bool scale(const ConeAt& cone) const override {
    const auto [n, parameter, s, z, w] = cone;
    const double of_s = std::sqrt(determinant(s, n));
    const double of_z = std::sqrt(determinant(z, n));
    const double gamma = std::sqrt((1 + (s[0] * z[0] + tail(s, z, n)) / of_s / of_z) / 2);
    for (std::size_t i = 1; i < n; ++i) w[i] = (s[i] / of_s - z[i] / of_z) / (2 * gamma);
    w[0] = std::sqrt(1 + tail(w, w, n));
    w[2 * n] = std::sqrt(of_z / of_s);
    const double root = std::sqrt(of_s * of_z);
    const double from_s = (gamma + z[0] / of_z) / of_s;
    const double from_z = (gamma + s[0] / of_s) / of_z;
    for (std::size_t i = 1; i < n; ++i)
      w[n + i] = root * (from_s * s[i] + from_z * z[i]) / (s[0] / of_s + z[0] / of_z + 2 * gamma);
    w[n] = root * gamma;
    return of_s > 0 && of_z > 0 && gamma > 0;
  }

  void apply(const ConeAt& cone, Map /*map*/, double* x) const override {
    const double* const w = cone.work;
    const double along = tail(w, x, cone.size);
    const double shift = along / (1 + w[0]) - x[0];
    x[0] = w[2 * cone.size] * (w[0] * x[0] - along);
    for (std::size_t i = 1; i < cone.size; ++i) x[i] = w[2 * cone.size] * (x[i] + shift * w[i]);
  }

  /// Solves l o (out + l) = target e - ds o dz for l = G s, where x o y = (<x, y>, x[0] y[1:] + y[0] x[1:]).
  void aim(const ConeAt& cone, double target, const double* ds, const double* dz, double* out) const override {
    const std::size_t n = cone.size;
    const double* const l = cone.work + n;
    for (std::size_t i = 1; i < n; ++i) out[i] = -ds[0] * dz[i] - dz[0] * ds[i];
    const double head = (l[0] * (target - ds[0] * dz[0] - tail(ds, dz, n)) - tail(l, out, n)) / determinant(l, n);
    for (std::size_t i = 1; i < n; ++i) out[i] = (out[i] - head * l[i]) / l[0] - l[i];
    out[0] = head - l[0];
  }

  /// The rotation that takes the point to (1, 0) leaves a direction whose least eigenvalue tells.
  double longest_step(const ConeAt& cone, bool is_dual, const double* d, double bound) const override {
    const double* const x = is_dual ? cone.z : cone.s;
    const double length = std::sqrt(determinant(x, cone.size));
    const double head = (x[0] * d[0] - tail(x, d, cone.size)) / length;
    const double shift = (head + d[0]) / (x[0] + length);
    double squares = 0;
    for (std::size_t i = 1; i < cone.size; ++i) squares += (d[i] - shift * x[i]) * (d[i] - shift * x[i]);
    const double rate = (std::sqrt(squares) - head) / length;
    return rate * bound > 1 ? 1 / rate : bound;
  }

 private:
  static double tail(const double* x, const double* y, std::size_t size) {
    double sum = 0;
    for (std::size_t i = 1; i < size; ++i) sum += x[i] * y[i];
    return sum;
  }

  static double determinant(const double* x, std::size_t size) {
    const double radius = std::sqrt(tail(x, x, size));
    return (x[0] - radius) * (x[0] + radius);
  }
};

/// A cone's rows are mixed by its scaling. So one that is longer than this is cut into pieces, which stay sparse.
inline constexpr std::size_t longest_cone = 12;

/// |x|^2 <= u v, with u, v >= 0.
inline void bound_square(ConicForm& form, ConicTerms x, const ConicTerm& u, const ConicTerm& v) {
  if (x.size() <= longest_cone) {
    form.cone<SecondOrderBarrier>(x.size() + 2);
    form.row({0.5 * u, 0.5 * v});
    form.row({0.5 * u, -0.5 * v});
    for (const ConicTerm& entry : x) form.row({entry});
    return;
  }
  // |piece|^2 <= u share, and the shares sum to at most v. The factor makes the two about as large, if u is near v.
  const std::size_t pieces = (x.size() + longest_cone - 1) / longest_cone;
  const double factor = 1 / std::sqrt(static_cast<double>(pieces));
  const ConicTerm common = factor * form.held(u);
  const std::size_t first = form.unknown().symbol;
  for (std::size_t k = 1; k < pieces; ++k) form.unknown();
  form.inequality({v});
  for (std::size_t k = 0; k < pieces; ++k) form.extend({first + k, -factor, 0});
  for (std::size_t k = 0, done = 0; k < pieces; ++k, done += longest_cone)
    bound_square(form, x.subspan(done, std::min(longest_cone, x.size() - done)), common, {first + k, 1, 0});
}

/// |x| <= t.
inline void bound_length(ConicForm& form, ConicTerms x, const ConicTerm& t) {
  if (x.size() > 2 * longest_cone) {
    const ConicTerm radius = form.held(t);
    bound_square(form, x, radius, radius);
    return;
  }
  form.cone<SecondOrderBarrier>(x.size() + 1);
  form.row({t});
  for (const ConicTerm& entry : x) form.row({entry});
}

/// weight phi(|x|), where phi is function number `i` of a `scalar::Weighted`, and rises from 0 at 0.
void state_of_length(ConicForm& form, ConicTerms x, double weight, const auto& phi, Index i) {
  const auto at_one = static_cast<double>(phi.value(i, 1.0));
  if (at_one == 0) return;
  const ConicTerm length = phi.is_norm ? form.bound(weight * at_one) : form.unknown();
  bound_length(form, x, length);
  if (!phi.is_norm) phi.epigraph(i, form, weight, length);
}

}  // namespace opsplit::detail
