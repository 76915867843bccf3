#pragma once

#include <array>

#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/numerics/falling_root.hpp"

namespace opsplit::detail {

struct ThreeNumbers : std::array<double, 3> {
  static ThreeNumbers at(const double* x) { return {x[0], x[1], x[2]}; }

  friend ThreeNumbers operator+(const ThreeNumbers& x, const ThreeNumbers& y) {
    return {x[0] + y[0], x[1] + y[1], x[2] + y[2]};
  }
  friend ThreeNumbers operator*(double a, const ThreeNumbers& x) { return {a * x[0], a * x[1], a * x[2]}; }
  friend double dot(const ThreeNumbers& x, const ThreeNumbers& y) { return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]; }
  friend ThreeNumbers cross(const ThreeNumbers& x, const ThreeNumbers& y) {
    return {x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]};
  }
};

/// A concave function at z, whose Hessian is -k h h*, with each h[i] a multiple of 1 / z[i].
struct ConcavePiece {
  double value;
  ThreeNumbers gradient;
  double k;
  ThreeNumbers k_gradient, h;
};

/// A cone of three entries that is not its own dual, with the primal-dual scaling and the third-order correction of
/// Dahl and Andersen. Its dual has the barrier
///
///     f(z) = -sum of log pieces(z) - sum of weights[i] log |z[i]|,
///
/// and `Shape` also has `centre`, `contains`, and `shadow(s)`, the z at which -f'(z) = s.
template <class Shape>
class NonsymmetricBarrier final : public Barrier {
 public:
  double degree(std::size_t /*size*/) const override { return 3; }
  std::size_t work_size(std::size_t /*size*/) const override { return sizeof(Work) / sizeof(double); }
  void centre(std::size_t /*size*/, double a, double* e) const override { std::ranges::copy(Shape::centre(a), e); }

  /// G^-1 G^-* takes z to s, and the shadow of s to that of z. Across those it is mu f''(z), as it is on the path.
  bool scale(const ConeAt& cone) const override {
    const ThreeNumbers s = ThreeNumbers::at(cone.s);
    const ThreeNumbers z = ThreeNumbers::at(cone.z);
    if (!Shape::contains(s, false, cone.parameter) || !Shape::contains(z, true, cone.parameter)) return false;
    Work& work = *new (cone.work) Work{};
    differentiate(z, cone.parameter, work);
    const double mu = dot(s, z) / 3;
    const ThreeNumbers ds = s + -mu * work.shadow;
    const ThreeNumbers dz = z + -mu * Shape::shadow(s, cone.parameter);
    auto& F = work.inverse;
    if (dot(ds, dz) > off_path * mu) {
      const ThreeNumbers across = cross(z, dz);
      const ThreeNumbers reduced = forward(work.root, across);
      F = {1 / std::sqrt(3 * mu) * s, 1 / std::sqrt(dot(ds, dz)) * ds, std::sqrt(mu / dot(reduced, reduced)) * across};
    } else {
      for (std::size_t i = 0; i < 3; ++i) F[i] = std::sqrt(mu) * work.root[i];
    }
    for (std::size_t i = 0; i < 3; ++i) {
      const ThreeNumbers normal = cross(F[(i + 1) % 3], F[(i + 2) % 3]);
      work.scaling[i] = 1 / dot(normal, F[i]) * normal;
    }
    return mu > 0 && std::isfinite(dot(work.scaling[0], work.scaling[1] + work.scaling[2]));
  }

  void apply(const ConeAt& cone, Map map, double* x) const override {
    const Matrix& G = work_of(cone).scaling;
    std::ranges::copy(map == Map::scaling ? products(G, ThreeNumbers::at(x)) : combination(G, x), x);
  }

  /// G (target shadow - s + T[dz, f''^-1 ds] / 2), where T is the third derivative of f.
  void aim(const ConeAt& cone, double target, const double* ds, const double* dz, double* out) const override {
    const Work& work = work_of(cone);
    const ThreeNumbers z = ThreeNumbers::at(cone.z);
    const ThreeNumbers p = combination(work.scaling, dz);
    const ThreeNumbers q = backward(work.root, forward(work.root, combination(work.inverse, ds)));
    ThreeNumbers sum = target * work.shadow + -1 * ThreeNumbers::at(cone.s);
    for (const auto& [value, gradient, k, k_gradient, h] : work.pieces) {
      const double gp = dot(gradient, p) / value;
      const double gq = dot(gradient, q) / value;
      const double hp = dot(h, p);
      const double hq = dot(h, q);
      ThreeNumbers third =
          hp * hq * k_gradient + -k * (hp * gq + hq * gp) * h + -(k * hp * hq / value + 2 * gp * gq) * gradient;
      for (std::size_t i = 0; i < 3; ++i) third[i] -= h[i] == 0 ? 0 : k * h[i] / z[i] * (hq * p[i] + hp * q[i]);
      sum = sum + 0.5 / value * third;
    }
    const ThreeNumbers weights = Shape::weights(cone.parameter);
    for (std::size_t i = 0; i < 3; ++i)
      sum[i] -= weights[i] == 0 ? 0 : weights[i] * (p[i] / z[i]) * (q[i] / z[i]) / z[i];
    std::ranges::copy(products(work.scaling, sum), out);
  }

  /// By bisection, to three digits.
  double longest_step(const ConeAt& cone, bool is_dual, const double* direction, double bound) const override {
    const auto reaches = [&](double t) {
      return Shape::contains(ThreeNumbers::at(is_dual ? cone.z : cone.s) + t * ThreeNumbers::at(direction), is_dual,
                             cone.parameter);
    };
    if (reaches(bound)) return bound;
    double low = 0;
    for (int bit = 0; bit < 40 && bound - low > low / 1024; ++bit)
      (reaches((low + bound) / 2) ? low : bound) = (low + bound) / 2;
    return low;
  }

 private:
  /// Nearer to the path, the two pairs that G has to match are one, to within half of the digits.
  static constexpr double off_path = 1e-8;

  using Matrix = std::array<ThreeNumbers, 3>;

  struct Work {
    Matrix scaling, inverse;  ///< The rows of G, and the columns of its inverse.
    Matrix root;              ///< The rows of a triangular R with R* R = f''.
    ThreeNumbers shadow;      ///< -f'.
    decltype(Shape::pieces({}, 0)) pieces;
  };

  static const Work& work_of(const ConeAt& cone) { return *std::launder(reinterpret_cast<const Work*>(cone.work)); }

  static ThreeNumbers products(const Matrix& M, const ThreeNumbers& x) {
    return {dot(M[0], x), dot(M[1], x), dot(M[2], x)};
  }
  static ThreeNumbers combination(const Matrix& M, const double* x) { return x[0] * M[0] + x[1] * M[1] + x[2] * M[2]; }

  /// f'' is a sum of squares, which are rotated into R one by one: forming it would lose half of the digits.
  static void differentiate(const ThreeNumbers& z, double parameter, Work& work) {
    const auto add_square = [&R = work.root](ThreeNumbers row) {
      for (std::size_t i = 0; i < 3; ++i) {
        if (row[i] == 0) continue;
        const double length = std::sqrt(R[i][i] * R[i][i] + row[i] * row[i]);
        const double cosine = R[i][i] / length;
        const double sine = row[i] / length;
        row = cosine * row + -sine * std::exchange(R[i], cosine * R[i] + sine * row);
        row[i] = 0;
      }
    };
    work.pieces = Shape::pieces(z, parameter);
    for (const ConcavePiece& piece : work.pieces) {
      work.shadow = work.shadow + 1 / piece.value * piece.gradient;
      add_square(1 / piece.value * piece.gradient);
      add_square(std::sqrt(piece.k / piece.value) * piece.h);
    }
    for (std::size_t i = 0; const double weight : Shape::weights(parameter)) {
      ThreeNumbers row{};
      row[i] = weight == 0 ? 0 : std::sqrt(weight) / z[i];
      work.shadow[i] += std::sqrt(weight) * row[i];
      add_square(row);
      ++i;
    }
  }

  /// R^-* x and R^-1 x.
  static ThreeNumbers forward(const Matrix& R, ThreeNumbers x) {
    for (std::size_t i = 0; i < 3; ++i) {
      for (std::size_t k = 0; k < i; ++k) x[i] -= R[k][i] * x[k];
      x[i] /= R[i][i];
    }
    return x;
  }

  static ThreeNumbers backward(const Matrix& R, ThreeNumbers x) {
    for (std::size_t i = 3; i-- > 0;) {
      for (std::size_t k = i + 1; k < 3; ++k) x[i] -= R[i][k] * x[k];
      x[i] /= R[i][i];
    }
    return x;
  }
};

/// s[1] exp(s[0] / s[1]) <= s[2]. Its dual has u < 0 < w and v - u - u log(-w / u) >= 0.
struct ExponentialShape {
  static ThreeNumbers weights(double /*a*/) { return {1, 0, 1}; }
  static ThreeNumbers centre(double /*a*/) { return {-1.051383943750229, 0.556409618604339, 1.258967886464460}; }

  static std::array<ConcavePiece, 1> pieces(const ThreeNumbers& z, double /*a*/) {
    const double l = std::log(-z[2] / z[0]);
    return {{{z[1] - z[0] - z[0] * l, {-l, 1, -z[0] / z[2]}, -z[0], {-1, 0, 0}, {1 / z[0], 0, -1 / z[2]}}}};
  }

  static bool contains(const ThreeNumbers& x, bool is_dual, double a) {
    return x[2] > 0 && (is_dual ? x[0] < 0 && pieces(x, a)[0].value > 0 : x[1] > 0 && room(x) > 0);
  }

  /// With p = -1 / (u s[1]), the equations leave p + log(1 + p) = room, to which Newton's method rises.
  static ThreeNumbers shadow(const ThreeNumbers& s, double /*a*/) {
    const double m = room(s);
    double p = m / 2;
    for (double step = p; step > 1e-8 * p; p += step) step = (m - p - std::log1p(p)) / (1 + 1 / (1 + p));
    const double u = -1 / (p * s[1]);
    return {u, 1 / s[1] + u * (1 - p - s[0] / s[1]), (1 + 1 / p) / s[2]};
  }

  static double room(const ThreeNumbers& s) { return std::log(s[2] / s[1]) - s[0] / s[1]; }
};

/// s[0]^a s[1]^b >= |s[2]|, with a + b = 1. Its dual has m = (u / a)^a (v / b)^b >= |w|.
struct PowerShape {
  static ThreeNumbers weights(double a) { return {1 - a, a, 0}; }
  static ThreeNumbers centre(double a) { return {std::sqrt(1 + a), std::sqrt(2 - a), 0}; }
  static double mean(double x, double y, double a) { return y * std::pow(x / y, a); }

  static std::array<ConcavePiece, 2> pieces(const ThreeNumbers& z, double a) {
    const double b = 1 - a;
    const double m = mean(z[0] / a, z[1] / b, a);
    const ThreeNumbers slope{a * m / z[0], b * m / z[1], 0};
    const auto side = [&](double sign) {
      return ConcavePiece{
          m + sign * z[2], slope + ThreeNumbers{0, 0, sign}, a * b * m, a * b * slope, {1 / z[0], -1 / z[1], 0}};
    };
    return {side(1), side(-1)};
  }

  static bool contains(const ThreeNumbers& x, bool is_dual, double a) {
    return x[0] > 0 && x[1] > 0 && mean(x[0] / (is_dual ? a : 1), x[1] / (is_dual ? 1 - a : 1), a) > std::abs(x[2]);
  }

  /// With t = w^2 / (m^2 - w^2), the equations give u, v and w, and leave one for log t.
  static ThreeNumbers shadow(const ThreeNumbers& s, double a) {
    const double b = 1 - a;
    const double level = 2 * std::log(std::abs(s[2]) / mean(s[0], s[1], a));
    const double first = 1 + b / (2 * a);
    const double second = 1 + a / (2 * b);
    const auto misfit = [&](double log_t) {
      const double t = std::exp(log_t);
      return std::pair{level + 2 * a * std::log1p(first / t) + 2 * b * std::log1p(second / t) - std::log1p(1 / t),
                       1 / (1 + t) - 2 * a * first / (first + t) - 2 * b * second / (second + t)};
    };
    const double t = level < -70 ? 0 : std::exp(falling_root(misfit, -80.0, 80.0, -std::log(std::expm1(-level) / 2)));
    return {(1 + a + 2 * a * t) / s[0], (1 + b + 2 * b * t) / s[1], t == 0 ? 0 : -2 * t / s[2]};
  }
};

/// s exp(r / s) <= t.
void bound_exponential(std::same_as<ConicForm> auto& form, ConicSum r, ConicSum s, ConicSum t) {
  form.template cone<NonsymmetricBarrier<ExponentialShape>>(3);
  for (const ConicSum& sum : {r, s, t}) form.row(sum);
}

/// u^a v^(1 - a) >= |w|.
void bound_power(std::same_as<ConicForm> auto& form, double a, const ConicTerm& u, const ConicTerm& v,
                 const ConicTerm& w) {
  form.template cone<NonsymmetricBarrier<PowerShape>>(3, a);
  for (const ConicTerm& entry : {u, v, w}) form.row({entry});
}

}  // namespace opsplit::detail
