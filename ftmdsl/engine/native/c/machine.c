/* What the engine knows of a machine, and how it makes plain steps.
 *
 * The files of this folder are compiled once, as one unit, in the order that library.py lists.
 * They serve every machine: to them a state or a cell is only so many bytes, and a step is either
 * a look-up in a table or a call of the machine's compiled rules. docs/acceleration.md explains
 * the method. */
#define _DEFAULT_SOURCE /* for madvise */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* The state's fields are cut into groups, as groups.py explains. A set has a bit for each. */
typedef uint8_t Groups;
enum { MOST_GROUPS = 8, FIRST_GROUP = 1, ALL_GROUPS = 255 };

/* How a call from Python ended. library.py explains each. */
typedef enum { DONE, STOPPED, CHANGED, PAUSED, NEEDS_ROOM, TOO_FAR, HEAP_FULL, NO_MEMORY } Status;

/* In a table, a state is the index of its first transition, and a cell is added to that. */
typedef struct {
    int32_t next; /* negative where the machine halts or traps */
    uint16_t write;
    int16_t move;
} Transition;

typedef struct {
    int64_t steps;
    int64_t head; /* an index into the cells */
} Progress;

/* `ftmdsl_run` in the C that the back end writes. */
typedef int Rules(Progress *, void *state, void *cells, int64_t count, int64_t most, int watching);

typedef struct {
    const Transition *table; /* one of these two is NULL */
    Rules *rules;
    const char *blank;
    int64_t cell_size;
    int64_t state_size;
    int64_t code_cells; /* the N of `encode ... as N cells`, or 1 */
    int64_t groups;
    /* Offsets into a state. After the last group comes a flag for each group but the first. */
    int64_t group_start[MOST_GROUPS + 1];
    /* The rules set a byte here for each branch that they take. Most machines keep no count. */
    char *reached;
    int64_t branches;
} Machine;

static inline bool has_group(Groups groups, int group) { return groups >> group & 1; }

static inline bool is_inside(int64_t index, int64_t count) {
    return (uint64_t)index < (uint64_t)count;
}

/* It is inlined for each size of cell, so that the loop does not test the size. */
ALWAYS_INLINE void walk_table(const Transition *table, Progress *progress, void *stored_state,
                              void *cells, int64_t count, int64_t most, bool is_wide) {
    uint8_t *narrow = cells;
    uint16_t *wide = cells;
    int32_t state;
    memcpy(&state, stored_state, sizeof state);
    int64_t head = progress->head, left = most;
    for (; left > 0 && is_inside(head, count); left--) {
        Transition transition = (table + state)[is_wide ? wide[head] : narrow[head]];
        if (transition.next < 0) break;
        if (is_wide) wide[head] = transition.write;
        else narrow[head] = (uint8_t)transition.write;
        state = transition.next;
        head += transition.move;
    }
    memcpy(stored_state, &state, sizeof state);
    *progress = (Progress){progress->steps + most - left, head};
}

/* Makes up to `most` steps on `count` cells, or fewer if the head leaves them. It is STOPPED
 * before a halt or a trap and, if `watching`, CHANGED after a step that changes a watched field. */
static Status step_plainly(const Machine *machine, Progress *progress, void *state, void *cells,
                           int64_t count, int64_t most, bool watching) {
    int64_t goal = progress->steps + most;
    if (machine->rules) {
        if (machine->rules(progress, state, cells, count, most, watching)) return CHANGED;
    } else if (machine->cell_size == 2) {
        walk_table(machine->table, progress, state, cells, count, most, true);
    } else {
        walk_table(machine->table, progress, state, cells, count, most, false);
    }
    return progress->steps < goal && is_inside(progress->head, count) ? STOPPED : DONE;
}

/* The groups that steps have read or written since the last call. The first always counts. */
static Groups take_touched(const Machine *machine, char *state) {
    char *flags = state + machine->group_start[machine->groups];
    Groups touched = FIRST_GROUP;
    for (int group = 1; group < machine->groups; group++) {
        if (flags[group - 1]) touched |= 1 << group;
        flags[group - 1] = 0;
    }
    return touched;
}
