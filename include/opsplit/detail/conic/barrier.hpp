#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// One cone of a program: the slack s in it, the multiplier z in its dual, and room for what its barrier keeps.
struct ConeAt {
  std::size_t size;
  double parameter;
  const double *s, *z;
  double* work;
};

/// All that the central path asks of a kind of cone. Its *scaling* is a matrix G with G s = G^-* z, such that Newton's
/// equation for s o z = target reads G ds + G^-* dz = aim.
class Barrier {
 public:
  enum class Map : std::uint8_t { scaling, adjoint };

  /// <s, z> over the target, on the path.
  virtual double degree(std::size_t size) const = 0;
  virtual std::size_t work_size(std::size_t size) const = 0;
  /// The point e for which s = z = e lies on the path, at a target of 1.
  virtual void centre(std::size_t size, double parameter, double* e) const = 0;
  /// Finds G. False if rounding has put s or z on the boundary.
  virtual bool scale(const ConeAt& cone) const = 0;
  /// G or G*, in place.
  virtual void apply(const ConeAt& cone, Map map, double* x) const = 0;
  /// The right-hand side, with Mehrotra's correction for the scaled directions ds and dz of an earlier try.
  virtual void aim(const ConeAt& cone, double target, const double* ds, const double* dz, double* out) const = 0;
  /// How far s, or z, can go in a direction, up to `bound`.
  virtual double longest_step(const ConeAt& cone, bool is_dual, const double* direction, double bound) const = 0;

  bool is_entrywise = false;  ///< It is a product of cones of one entry, and G is diagonal.

 protected:
  ~Barrier() = default;
};

template <class Kind>
const Barrier& barrier() {
  static const Kind kind;
  return kind;
}

/// s = 0, with any z: equations. They have no interior, and so nothing to keep away from.
struct ZeroBarrier final : Barrier {
  ZeroBarrier() { is_entrywise = true; }

  double degree(std::size_t /*size*/) const override { return 0; }
  std::size_t work_size(std::size_t /*size*/) const override { return 0; }
  void centre(std::size_t size, double /*parameter*/, double* e) const override { std::fill_n(e, size, 0.0); }
  bool scale(const ConeAt& /*cone*/) const override { return true; }
  void apply(const ConeAt& /*cone*/, Map /*map*/, double* /*x*/) const override {}
  void aim(const ConeAt& cone, double /*target*/, const double* /*ds*/, const double* /*dz*/,
           double* out) const override {
    std::fill_n(out, cone.size, 0.0);
  }
  double longest_step(const ConeAt& /*cone*/, bool /*is_dual*/, const double* /*direction*/,
                      double bound) const override {
    return bound;
  }
};

/// s >= 0, with G = sqrt(z / s).
struct OrthantBarrier final : Barrier {
  OrthantBarrier() { is_entrywise = true; }

  double degree(std::size_t size) const override { return static_cast<double>(size); }
  std::size_t work_size(std::size_t size) const override { return size; }
  void centre(std::size_t size, double /*parameter*/, double* e) const override { std::fill_n(e, size, 1.0); }

  bool scale(const ConeAt& cone) const override {
    for (std::size_t i = 0; i < cone.size; ++i) cone.work[i] = std::sqrt(cone.z[i] / cone.s[i]);
    return true;
  }

  void apply(const ConeAt& cone, Map /*map*/, double* x) const override {
    for (std::size_t i = 0; i < cone.size; ++i) x[i] *= cone.work[i];
  }

  void aim(const ConeAt& cone, double target, const double* ds, const double* dz, double* out) const override {
    for (std::size_t i = 0; i < cone.size; ++i) {
      const double scaled = cone.work[i] * cone.s[i];
      out[i] = (target - ds[i] * dz[i]) / scaled - scaled;
    }
  }

  double longest_step(const ConeAt& cone, bool is_dual, const double* direction, double bound) const override {
    const double* const point = is_dual ? cone.z : cone.s;
    for (std::size_t i = 0; i < cone.size; ++i)
      if (point[i] + bound * direction[i] < 0) bound = -point[i] / direction[i];
    return bound;
  }
};

}  // namespace opsplit::detail
