#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/termination/moduli.hpp"
#include "opsplit/detail/termination/vetoes.hpp"

namespace opsplit::detail {

/// Tests a certificate entry by entry, so that it holds in any units. A norm cannot tell the ray 1, 2, 4, ..., 2^30
/// from one whose first entry is zero.
///
/// Entries that should be zero are noise, and meet no equation. So each equation that fails drops its entries, until
/// all hold. What is left has to be all but the whole certificate.
class CertificateEntries {
 public:
  explicit CertificateEntries(Communicator* ranks) : ranks_(ranks) {}

  /// Some of the certificate. Times `units`, its entries can be compared. A normal vector names its `set`.
  OPSPLIT_COLD std::size_t add_part(const VectorExpr& part, const Diagonal* units, const OperatorNode* set = nullptr) {
    parts_.push_back(&owner_.make<Part>(Part{{}, List<bool>(entry_count(part.space())), units, set}))
        ->moduli.follow(part);
    return parts_.size() - 1;
  }

  OPSPLIT_COLD std::size_t add_equations(const VectorExpr& errors) {
    const List<double> zeros(entry_count(errors.space()));
    equations_.push_back(&owner_.make<Equations>(Equations{{}, zeros, zeros}))->errors.follow(errors);
    return equations_.size() - 1;
  }

  /// A part enters some equations through an operator or its adjoint, or through the Hessian of `form`.
  OPSPLIT_COLD void link(std::size_t part, std::size_t equations, const AffineMap& K, bool is_adjoint,
                         const Row* form = nullptr) {
    links_.push_back({part, equations, &owner_.make<ModuliProducts>(K, true, form), is_adjoint});
  }

  /// After the plan has run.
  [[gnu::cold]] bool hold(double epsilon) {
    // A norm has shown half of the digits, and an entry has to show half of those.
    const double share = std::sqrt(std::sqrt(epsilon));
    for (Part* part : parts_) std::ranges::fill(part->is_dropped, false);
    while (maximum_over(ranks_, drop_failing(share) ? 1 : 0) > 0)
      if (const double dropped = largest(true); dropped > largest(false) / 100) return false;
    return maximum_over(ranks_, std::ranges::any_of(parts_, splits_cone) ? 1 : 0) == 0;
  }

 private:
  struct Part {
    Moduli moduli;
    List<bool> is_dropped;
    const Diagonal* units;
    const OperatorNode* set;
  };
  struct Equations {
    Moduli errors;
    List<double> kept, dropped;
  };
  struct Link {
    std::size_t part, equations;
    ModuliProducts* K;
    bool is_adjoint;
  };

  /// In a curved cone a tiny entry is no noise: (-1, 29, 1e-13) is a normal to exp(30) <= t, and (-1, 29, 0) is none.
  static bool splits_cone(const Part* part) {
    const std::size_t size = part->is_dropped.size();
    const auto together =
        static_cast<std::size_t>(part->set != nullptr ? part->set->cone_size(static_cast<Index>(size)) : 1);
    for (std::size_t first = 0; together > 1 && first < size; first += together) {
      std::array<bool, 2> has{};
      for (std::size_t k = first; k < first + together; ++k) has.at(part->is_dropped[k] ? 1 : 0) |= part->moduli[k] > 0;
      if (has[0] && has[1]) return true;
    }
    return false;
  }

  /// Whether it dropped any.
  bool drop_failing(double share) {
    for (Equations* each : equations_)
      for (List<double>* sums : {&each->kept, &each->dropped}) std::ranges::fill(*sums, 0.0);
    for (const auto& [p, e, K, is_adjoint] : links_)
      for (const bool is_dropped : {false, true})
        K->multiply(
            is_adjoint,
            [&, &part = *parts_[p]](std::size_t k) { return part.is_dropped[k] == is_dropped ? part.moduli[k] : 0; },
            [&, &in = *equations_[e]](std::size_t i, double sum) { (is_dropped ? in.dropped : in.kept)[i] += sum; });
    bool any = false;
    for (const auto& [p, e, K, is_adjoint] : links_) {
      const auto fails = [&, &in = *equations_[e]](std::size_t i) {
        return stopping::meets_equation(in.errors[i], in.kept[i], in.dropped[i], share) ? 0.0 : 1.0;
      };
      K->multiply(!is_adjoint, fails, [&, &part = *parts_[p]](std::size_t k, double sum) {
        if (sum * part.moduli[k] > 0 && !part.is_dropped[k]) any = part.is_dropped[k] = true;
      });
    }
    return any;
  }

  double largest(bool is_dropped) const {
    double found = 0;
    for (const Part* part : parts_)
      for (std::size_t k = 0; k < part->is_dropped.size(); ++k)
        if (part->is_dropped[k] == is_dropped)
          found = std::max(found, part->moduli[k] * (part->units != nullptr ? part->units->entries[k] : 1));
    return static_cast<double>(maximum_over(ranks_, found));
  }

  Communicator* ranks_;
  Arena owner_;
  List<Link> links_;
  List<Part*> parts_;
  List<Equations*> equations_;
};

}  // namespace opsplit::detail
