#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <unordered_map>
#include <vector>

#include "opsplit/spaces/plan/combination.hpp"
#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"

// Which statements of a plan share a sweep, and in what order. All of it takes linear time.

namespace opsplit::detail {

/// Who reads a temporary.
struct Readership {
  Index plain = 0;    ///< How many statements of a run without extras.
  Extras extras = 0;  ///< What the others need.
};
using Readers = std::unordered_map<const Slot*, Readership>;

/// The statements of one sweep, or one statement on whole vectors.
struct StatementGroup {
  /// An entrywise statement joins a sweep whose blocks divide its vectors, unless that shreds them.
  static bool fits(const Statement& statement, Index sites) {
    constexpr Index most_blocks = 8;
    if (!statement.tiled || sites == 0) return false;
    if (statement.tiling.sites > 0) return statement.tiling.sites == sites;
    return statement.size() > 0 && statement.size() % sites == 0 && statement.size() <= most_blocks * sites;
  }

  /// Lets an earlier combination of the same inputs do the work of this one, if nothing between them minds.
  bool merge(Statement& statement) const {
    constexpr std::size_t lookback = 192;
    const Combination* later = statement.as_combination();
    for (std::size_t back = 1; later != nullptr && back <= std::min(lookback, statements.size()); ++back) {
      Statement& earlier = *statements[statements.size() - back];
      Combination* host = earlier.as_combination();
      if (host != nullptr && host->reads.size() == later->reads.size() && !meet(host->writes, later->reads) &&
          host->absorb(*later))
        return true;
      if (later->conflicts_with(earlier)) break;
    }
    return false;
  }

  /// Puts in the place of a combination what also computes its input, where nothing else needs that input in a plain
  /// run. The statement that wrote it is left to the runs with extras. New statements go to `owner`.
  void fuse_chains(const Readers& readers, std::vector<std::unique_ptr<Statement>>& owner) {
    constexpr std::size_t lookahead = 64;
    for (std::size_t i = 0; i < statements.size(); ++i) {
      Statement& first = *statements[i];
      if (first.needs != 0 || first.writes.size() != 1 || first.writes[0]->stored) continue;
      const auto read = readers.find(first.writes[0]);
      if (read == readers.end() || read->second.plain != 1) continue;
      for (std::size_t j = i + 1; j < std::min(i + lookahead, statements.size()); ++j) {
        Statement*& next = statements[j];
        const bool follows = next->needs == 0 && next->as_combination() != nullptr && meet(next->reads, first.writes);
        if (auto both = follows ? first.followed_by(*next->as_combination()) : nullptr) {
          next = owner.emplace_back(std::move(both)).get();
          first.needs = read->second.extras | never;
        }
        if (follows || meet(next->writes, first.reads)) break;
      }
    }
  }

  /// Moves each update up to the last statement that it has to follow. Its inputs are then still in the cache, and
  /// the temporaries of many terms need not all live until the end.
  void hoist_updates() {
    struct Last {
      std::size_t write = 0, use = 0;
    };
    std::unordered_map<const Slot*, Last> last;
    std::vector<std::vector<Statement*>> places(1);
    for (Statement* statement : statements) {
      std::size_t place = 0;
      for (const Slot* slot : statement->reads) place = std::max(place, last[slot].write);
      for (const Slot* slot : statement->writes) place = std::max(place, last[slot].use);
      if (!statement->is_update) {
        place = places.size();
        places.emplace_back();
      }
      places[place].push_back(statement);
      for (const Slot* slot : statement->reads) last[slot].use = std::max(last[slot].use, place);
      for (const Slot* slot : statement->writes) last[slot] = {place, place};
    }
    statements.clear();
    for (const auto& place : places)
      for (Statement* statement : place) statements.push_back(statement);
  }

  std::vector<Statement*> statements;
  bool tiled = false;
  Index sites = 0;
};

/// The block length for a sweep that starts with these statements: that of the first which insists on one.
inline Index choose_sites(std::span<const std::unique_ptr<Statement>> rest) {
  constexpr std::size_t lookahead = 32;
  const Statement& head = *rest.front();
  for (std::size_t i = 0; i < std::min(lookahead, rest.size()) && rest[i]->tiled; ++i)
    if (const Index sites = rest[i]->tiling.sites; sites > 0 && StatementGroup::fits(head, sites)) return sites;
  return head.size();
}

/// Removes the statements that write only temporaries which nothing reads.
[[gnu::cold]] inline void drop_unread(std::vector<std::unique_ptr<Statement>>& all) {
  const auto is_needed = [](const Slot* slot) { return slot->stored || slot->is_read; };
  for (std::size_t i = all.size(); i-- > 0;) {
    if (all[i]->writes.empty() || std::ranges::any_of(all[i]->writes, is_needed))
      for (Slot* slot : all[i]->reads) slot->is_read = true;
    else
      all[i] = nullptr;
  }
  std::erase(all, nullptr);
}

inline Readers readers_in(const std::vector<StatementGroup>& groups) {
  Readers readers;
  for (const StatementGroup& group : groups) {
    for (const Statement* statement : group.statements) {
      for (const Slot* slot : statement->reads) {
        readers[slot].plain += statement->needs == 0 ? 1 : 0;
        readers[slot].extras |= statement->needs;
      }
    }
  }
  return readers;
}

/// Adds to `all` the statements that it makes by fusing others.
[[gnu::cold]] inline std::vector<StatementGroup> group_statements(std::vector<std::unique_ptr<Statement>>& all) {
  std::vector<StatementGroup> groups;
  for (std::size_t i = 0; i < all.size(); ++i) {
    Statement& statement = *all[i];
    if (groups.empty() || !StatementGroup::fits(statement, groups.back().sites))
      groups.push_back({{}, statement.tiled, statement.tiled ? choose_sites(std::span(all).subspan(i)) : 0});
    if (!statement.tiled || !groups.back().merge(statement)) groups.back().statements.push_back(&statement);
  }
  const Readers readers = readers_in(groups);
  for (StatementGroup& group : groups) {
    group.hoist_updates();
    group.fuse_chains(readers, all);
  }
  return groups;
}

/// Only a temporary that lives within one sweep can do without full storage.
[[gnu::cold]] inline void store_what_crosses(const std::vector<StatementGroup>& groups) {
  std::unordered_map<const Slot*, const StatementGroup*> home;
  for (const StatementGroup& group : groups)
    for (const Statement* statement : group.statements)
      for (const auto* slots : {&statement->reads, &statement->writes})
        for (Slot* slot : *slots)
          if (!slot->stored && (!group.tiled || home.try_emplace(slot, &group).first->second != &group))
            slot->store_in_full();
}

}  // namespace opsplit::detail
