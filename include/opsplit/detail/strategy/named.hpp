#pragma once

#include "opsplit/detail/strategy/strategy.hpp"
#include "opsplit/methods/method.hpp"

namespace opsplit::detail {

/// The candidate that a method's traits describe.
class MethodCandidate : public Candidate {
 public:
  struct Parts {
    std::string_view method;
    bool equilibrates;
    Refusal (*refusal)(const ProblemGraph&);
    Closure<Algorithm&(const MethodContext&)> make;
    double cost = 1;
  };

  /// They refer to the problem, and to options that `owner` keeps.
  template <class V, class P, class Method>
  static Parts parts_of(Arena& owner, const P& problem, const Method& method) {
    using Traits = MethodTraits<Method>;
    const auto make = [&, &options = owner.make<Method>(method)](const MethodContext& context) -> Algorithm& {
      if constexpr (requires { &Traits::template make<V, P>; })
        return Traits::template make<V>(context, problem, options);
      else
        return make_algorithm(context, options);
    };
    Parts parts{Traits::name, Traits::equilibrates(method), nullptr, make};
    if constexpr (requires { &Traits::refusal; }) parts.refusal = Traits::refusal;
    return parts;
  }

  explicit MethodCandidate(const Parts& parts) : Candidate(parts.method, parts.equilibrates), parts_(parts) {}

  Refusal refusal(const ProblemGraph& graph) override { return parts_.refusal != nullptr ? parts_.refusal(graph) : ""; }
  double cost(const ProblemGraph& /*graph*/) override { return parts_.cost; }
  Algorithm& make(const MethodContext& context) override { return parts_.make(context); }

 private:
  Parts parts_;
};

/// A problem of which nothing is known at compile time.
struct AnyParts {
  using OpsplitDynamic = void;
};

/// Fills the table for a method, or for whatever stands in its place.
template <class V, class P, class Method>
OPSPLIT_COLD void add_candidates(Strategy& strategy, const P& problem, const Method& method) {
  if constexpr (requires { MethodTraits<Method>::template add_candidates<V>(strategy, problem, method); })
    MethodTraits<Method>::template add_candidates<V>(strategy, problem, method);
  else
    strategy.add(strategy.owner.make<MethodCandidate>(MethodCandidate::parts_of<V>(strategy.owner, problem, method)));
}

}  // namespace opsplit::detail
