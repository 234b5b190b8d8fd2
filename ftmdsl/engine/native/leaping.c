/* Makes many steps at once, by replaying what the machine did before on an equal block of tape.
 *
 * A block of level 0 is a few cells, and a block of any other level is two of the level below.
 * docs/acceleration.md explains the method; leaping.py decides when it is worth using. */
#include <string.h>

/* Work is counted in the time of one plain step. These hold for a small memo. */
enum { LOOKUP_WORK = 3, DISCOVERY_WORK = 14, LEAF_COPY_WORK = 3 };

/* How long a leaf is stepped between looks for a cycle. */
enum { LEAF_STEPS = 64 };

typedef struct {
    const Transition *table;
    Memo *memo;
    State state;
    int64_t head;
    int64_t steps_left;
    int64_t work_left;
    bool has_stopped;
} Leap;

/* A configuration within one block, kept to be met again (Brent's cycle detection). */
typedef struct {
    uint64_t bits;
    State state;
    int64_t head;
    int64_t steps_left;
} Landmark;

static inline int64_t width_at(int level) { return (int64_t)LEAF_CELLS << level; }

static inline bool may_go_on(const Leap *leap) {
    return !leap->has_stopped && leap->work_left > 0 && !leap->memo->is_full;
}

static Block explore(Leap *leap, Block block, int level, int64_t start);

/* Runs until the head leaves the block whose first cell is `start`, or the leap must stop.
 * Returns what the block has become. */
static inline Block cross(Leap *leap, Block block, int level, int64_t start) {
    int64_t offset = leap->head - start, width = width_at(level);
    if (offset != 0 && offset != width - 1) return explore(leap, block, level, start);

    uint64_t entry = entry_of(block, level, leap->state, offset == 0);
    const Crossing *known = slot_for(leap->memo, entry);
    leap->work_left -= LOOKUP_WORK;
    if (known->entry && known->steps <= leap->steps_left) {
        leap->steps_left -= known->steps;
        leap->state = known->state;
        leap->head = start + known->head;
        return known->block;
    }

    int64_t steps_before = leap->steps_left;
    block = explore(leap, block, level, start);
    offset = leap->head - start;
    if (!is_inside(offset, width)) {
        int64_t steps = steps_before - leap->steps_left;
        remember(leap->memo, (Crossing){entry, steps, block, leap->state, offset});
    }
    return block;
}

static inline void step_leaf(Leap *leap, Content *leaf, int64_t start) {
    int64_t offset = leap->head - start;
    int64_t most = leap->steps_left < LEAF_STEPS ? leap->steps_left : LEAF_STEPS;
    int64_t steps = step(leap->table, &leap->state, &offset, leaf->cells, LEAF_CELLS, most);
    leap->head = start + offset;
    leap->steps_left -= steps;
    leap->work_left -= steps + LOOKUP_WORK;
    leap->has_stopped = steps == 0;
}

/* Back at the landmark, the machine is in a cycle for ever, and whole laps change nothing. */
static inline void skip_laps(Leap *leap, Content content, const Landmark *mark) {
    int64_t lap = mark->steps_left - leap->steps_left;
    if (content.bits == mark->bits && leap->state == mark->state && leap->head == mark->head && lap)
        leap->steps_left %= lap;
}

/* As `cross`, but from the block's parts. */
static Block explore(Leap *leap, Block block, int level, int64_t start) {
    Content content = leap->memo->contents[block];
    int64_t width = width_at(level);
    Landmark mark = {0};
    for (uint64_t round = 1; is_inside(leap->head - start, width) && may_go_on(leap); round++) {
        if (round > 1) skip_laps(leap, content, &mark);
        bool is_power_of_two = (round & (round - 1)) == 0;
        if (is_power_of_two)
            mark = (Landmark){content.bits, leap->state, leap->head, leap->steps_left};
        if (level == 0) {
            step_leaf(leap, &content, start);
        } else if (leap->head < start + width / 2) {
            content.halves[0] = cross(leap, content.halves[0], level - 1, start);
        } else {
            content.halves[1] = cross(leap, content.halves[1], level - 1, start + width / 2);
        }
    }
    leap->work_left -= DISCOVERY_WORK;
    return block_of(leap->memo, content);
}

static Block read_block(Memo *memo, const Cell *cells, int level) {
    Content content;
    if (level == 0) {
        memcpy(content.cells, cells, sizeof content);
    } else {
        int64_t half = width_at(level - 1);
        bool are_equal = memcmp(cells, cells + half, half * sizeof(Cell)) == 0;
        content.halves[0] = content.halves[1] = read_block(memo, cells, level - 1);
        if (!are_equal) content.halves[1] = read_block(memo, cells + half, level - 1);
    }
    return block_of(memo, content);
}

static void write_block(const Memo *memo, Block block, Cell *cells, int level) {
    Content content = memo->contents[block];
    if (level == 0) {
        memcpy(cells, content.cells, sizeof content);
        return;
    }
    int64_t half = width_at(level - 1);
    write_block(memo, content.halves[0], cells, level - 1);
    if (content.halves[1] == content.halves[0])
        memcpy(cells + half, cells, half * sizeof(Cell));
    else
        write_block(memo, content.halves[1], cells + half, level - 1);
}

/* Makes up to `most` steps on the `count` blocks of `level` that lie end to end from cell `origin`.
 * Stops sooner before a halt or a trap, when the head leaves them, when the memo is full, or after
 * about `work` work. Returns the work done. `blocks` is scratch space for `count` numbers. */
int64_t ftmdsl_leap(const Transition *table, Progress *progress, State *state, Cell *tape,
                    int64_t origin, Block *blocks, int64_t count, int level, Memo *memo,
                    int64_t most, int64_t work) {
    Leap leap = {table, memo, *state, progress->head - origin, most, work, false};
    Cell *cells = tape + origin;
    int64_t width = width_at(level);
    if (!is_inside(leap.head, count * width)) return 0;

    /* Only the blocks that the head visits are read: those from `first` up to `stop`. */
    int64_t index = leap.head / width, first = index, stop = index;
    while (is_inside(index, count) && may_go_on(&leap)) {
        int64_t start = index * width;
        if (index < first || index == stop) {
            blocks[index] = read_block(memo, cells + start, level);
            leap.work_left -= LEAF_COPY_WORK << level;
            if (index < first) first--;
            else stop++;
        }
        blocks[index] = cross(&leap, blocks[index], level, start);
        if (leap.head < start) index--;
        else index++;
    }
    for (index = first; index < stop; index++)
        write_block(memo, blocks[index], cells + index * width, level);

    *state = leap.state;
    progress->head = origin + leap.head;
    progress->steps += most - leap.steps_left;
    return work - leap.work_left;
}
