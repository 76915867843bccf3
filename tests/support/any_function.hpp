#pragma once

// Any function of the catalogue behind one type, so that a problem is compiled once for all of them.

#include <Eigen/Core>
#include <functional>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/seeded.hpp"

namespace planted {

using Eigen::Index;
using Eigen::VectorXd;

/// Computes in double, whatever the vectors are.
template <bool IsSet>
class AnyCoupled {
 public:
  static constexpr bool is_indicator = IsSet;

  template <class F>
  explicit AnyCoupled(const F& f)
      : prox_([f](double step, const VectorXd& x, VectorXd& out) { f.prox(step, x, out); }),
        value_([f](const VectorXd& x) { return static_cast<double>(f.value(x)); }) {}

  template <class V>
  void prox(double step, const V& x, V& out) const {
    VectorXd result(x.size());
    prox_(step, x.template cast<double>(), result);
    out = result.cast<typename V::Scalar>();
  }

  double value(const auto& x) const { return value_(x.template cast<double>()); }

 private:
  std::function<void(double, const VectorXd&, VectorXd&)> prox_;
  std::function<double(const VectorXd&)> value_;
};

/// The same function of each entry, with all that diagonal steps, Newton's method and gaps need.
class AnyEntrywise {
  using One = Eigen::Vector<double, 1>;
  using Rule = std::function<double(double step, double x)>;

 public:
  static constexpr bool takes_entrywise_steps = true;

  template <class F>
  explicit AnyEntrywise(const F& f)
      : prox_([f](double step, double x) {
          One out;
          f.prox(step, One(x), out);
          return out[0];
        }),
        conjugate_prox_([f](double step, double x) {
          One out;
          f.conjugate_prox(step, One(x), out);
          return out[0];
        }),
        derivative_([f](double step, double x) {
          double slope = 0;
          auto visit = [&](Index /*i*/, Index /*j*/, double entry) { slope = entry; };
          f.prox_derivative([step](Index /*i*/) { return step; }, One(x), visit);
          return slope;
        }),
        value_([f](double dual, double x) {
          return static_cast<double>(dual > 0 ? f.conjugate_value(One(x)) : f.value(One(x)));
        }) {}

  template <class Real>
  void prox_tile(const auto& step, const opsplit::Tile<const Real>& x, const opsplit::Tile<Real>& out) const {
    map(prox_, step, x.block(), out.block());
  }
  template <class Real>
  void conjugate_prox_tile(const auto& step, const opsplit::Tile<const Real>& x, const opsplit::Tile<Real>& out) const {
    map(conjugate_prox_, step, x.block(), out.block());
  }
  void prox(double step, const auto& x, auto& out) const { map<decltype(out)>(prox_, step, x, out); }
  void prox_derivative(const auto& step, const auto& x, auto& visit) const {
    for (Index i = 0; i < x.size(); ++i) visit(i, i, derivative_(step(i), x[i]));
  }
  double value(const auto& x) const { return sum(0, x); }
  double conjugate_value(const auto& x) const { return sum(1, x); }

 private:
  template <class Out, class Step>
  static void map(const Rule& rule, const Step& step, const auto& x, Out out) {
    using Real = typename std::remove_cvref_t<Out>::Scalar;
    for (Index i = 0; i < x.size(); ++i) {
      if constexpr (std::is_arithmetic_v<Step>)
        out[i] = static_cast<Real>(rule(step, x[i]));
      else
        out[i] = static_cast<Real>(rule(step[i], x[i]));
    }
  }

  double sum(double dual, const auto& x) const {
    double total = 0;
    for (const double entry : x) total += value_(dual, entry);
    return total;
  }

  Rule prox_, conjugate_prox_, derivative_, value_;
};

template <class Any, class... Functions>
std::vector<Any> all_as(const Functions&... each) {
  return {Any(each)...};
}

inline const std::vector<AnyEntrywise>& entrywise_functions() {
  using namespace opsplit;
  static const auto all = all_as<AnyEntrywise>(l1_norm(0.5), hinge(), quantile(0.25), huber(0.5), logistic(),
                                               kullback_leibler(2), elastic_net(0.5, 1), epsilon_insensitive(0.5),
                                               squared_hinge(), negative_entropy(), log_barrier(), squared_l2_norm());
  return all;
}

/// These and the sets take vectors of four entries.
inline const std::vector<AnyCoupled<false>>& coupled_functions() {
  using namespace opsplit;
  static const auto all =
      all_as<AnyCoupled<false>>(l2_norm(), linf_norm(), group_norm(2), group_norm(2, {1, 4}), nuclear_norm(2, 2),
                                spectral_norm(2, 2), total_variation_1d(), sum_of_largest(2), cubed_l2_norm(),
                                huber_of_norm(0.5), group_huber(2, 0.5), sparse_group_norm(2, 0.5, 0.5));
  return all;
}

inline const std::vector<AnyCoupled<true>>& sets() {
  using namespace opsplit;
  static const auto all =
      all_as<AnyCoupled<true>>(l2_ball(1), l1_ball(1), simplex(), capped_simplex(1, 0.5), second_order_cone(),
                               group_ball(2, 1), half_space(VectorXd::Ones(4), 1));
  return all;
}

}  // namespace planted
