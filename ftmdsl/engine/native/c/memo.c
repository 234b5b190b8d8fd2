/* A memo is all that a run and its copies share. A run itself is only a few numbers. */

/* These decide speed and memory, and never a result. library.py explains each. */
typedef struct {
    int64_t leaf_cells, window_cells;
    int64_t stake, rest_steps;
    int64_t first_bytes, usual_bytes, most_bytes;
    int64_t slice_nanoseconds;
} Tuning;

/* Whether leaps pay where they touch one group. accounts.c keeps these. */
typedef struct {
    int64_t credit;
    int64_t rest_steps; /* plain steps to make before leaps are tried again */
    int failures;       /* rests since leaps last paid well */
} Account;

/* The cells from `start` up to `stop`, unfolded for a run that rests. */
typedef struct {
    char *cells;
    int64_t lowest; /* the position for which the array's first cell stands */
    int64_t start, stop;
} Window;

typedef struct {
    Heap heap;
    Machine machine;
    Tuning tuning;
    Account accounts[MOST_GROUPS];
    /* Every 2^depth leaves of the tape's tree hold exactly `period` cells. */
    int64_t period;
    int depth;
    /* Room to step in: one state, and the cells of two leaves and a copy of them. */
    char *state, *leaves, *leaves_before;
    Window window;
} Memo;

static inline char *window_cell(const Memo *memo, int64_t position) {
    return memo->window.cells + (position - memo->window.lowest) * memo->machine.cell_size;
}

/* A state, as one interned object for each group. */
typedef struct {
    Id part[MOST_GROUPS];
} Parts;

typedef struct {
    int64_t steps, head;
    int64_t lap; /* if the last call found the run in a cycle, some multiple of its length */
    Parts state;
    Pair root; /* two blocks that meet at cell 0. Beyond them the tape is blank */
    Id blank;  /* a blank block of their level */
    int32_t level;
    /* If so, the window's cells are newer than the tree's. It must be closed before any call but
     * one that advances this same run. */
    bool has_window;
    int64_t flat_state[]; /* the state again, for Python to read without a call */
} Run;

/* Python sees Ctrl-C only between calls, so a call is PAUSED when its slice of time is over. */
typedef struct {
    int64_t started, nanoseconds, work_until_clock;
} Slice;

enum { WORK_BETWEEN_CLOCKS = 1 << 12 }; /* in units of some nanoseconds */

static int64_t nanoseconds(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static Slice begin_slice(const Memo *memo) {
    return (Slice){nanoseconds(), memo->tuning.slice_nanoseconds, WORK_BETWEEN_CLOCKS};
}

/* Call it after the work, so that even the shortest slice gets something done. */
static inline bool is_over(Slice *slice, int64_t work) {
    slice->work_until_clock -= work;
    if (slice->work_until_clock > 0) return false;
    slice->work_until_clock = WORK_BETWEEN_CLOCKS;
    return llabs(nanoseconds() - slice->started) >= slice->nanoseconds;
}

static void unfold_state(const Memo *memo, const Parts *parts, char *state) {
    const int64_t *start = memo->machine.group_start;
    for (int group = 0; group < memo->machine.groups; group++) {
        int64_t size = start[group + 1] - start[group];
        memcpy(state + start[group], at(&memo->heap, parts->part[group]), size);
    }
}

static inline void set_state(const Memo *memo, Run *run, Parts state) {
    run->state = state;
    unfold_state(memo, &state, (char *)run->flat_state);
}

static void fold_state(Memo *memo, Parts *parts, const char *state, Groups groups) {
    const int64_t *start = memo->machine.group_start;
    for (int group = 0; group < memo->machine.groups; group++) {
        if (!has_group(groups, group)) continue;
        int64_t size = start[group + 1] - start[group];
        parts->part[group] = intern_bytes(&memo->heap, state + start[group], size);
    }
}

/* One number for the parts of some groups, such as ((first, third), fourth). */
static inline Id bundle(Heap *heap, const Parts *parts, Groups groups) {
    Id joined = parts->part[0];
    for (int group = 1; groups >> group; group++) {
        if (has_group(groups, group)) joined = intern_pair(heap, joined, parts->part[group]);
    }
    return joined;
}

static inline void unbundle(const Heap *heap, Parts *parts, Groups groups, Id joined) {
    for (int group = MOST_GROUPS - 1; groups != FIRST_GROUP && group > 0; group--) {
        if (!has_group(groups, group)) continue;
        Pair pair = halves(heap, joined);
        joined = pair.half[0];
        parts->part[group] = pair.half[1];
    }
    parts->part[0] = joined;
}
