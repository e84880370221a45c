// The rows that have been computed, by query.
#ifndef OGRSIM_DRIVER_CACHE_H
#define OGRSIM_DRIVER_CACHE_H

#include <random>
#include <unordered_map>

#include "library.h"

namespace sim
{

constexpr int64_t ALL_RANKS = INT64_MAX;

/** The saved rows of one query, or all those of a whole search. */
struct Answer {
    std::vector<char> bytes;
    int64_t depth = ALL_RANKS; // no row is missing up to this rank

    int64_t size() const
    {
        return static_cast<int64_t>(bytes.size() / ogrsim_saved_row_size());
    }
    const void *row(int64_t at) const
    {
        return &bytes[static_cast<size_t>(at) * ogrsim_saved_row_size()];
    }
};

using SharedAnswer = std::shared_ptr<const Answer>;

/** Holds up to GDAL_CACHEMAX bytes, and always the latest answer. */
class Cache
{
public:
    /** NULL unless it has the query's rows to that depth. */
    SharedAnswer find(int64_t query, int64_t depth) const;
    void put(int64_t query, SharedAnswer answer);

private:
    void drop_one();

    std::unordered_map<int64_t, SharedAnswer> m_answers;
    Positions m_queries; // the keys, to draw one from
    int64_t m_bytes = 0;
    std::minstd_rand m_random;
};

} // namespace sim

#endif
