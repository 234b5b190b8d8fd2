/* Steps any machine whose transitions can be listed.
 *
 * tabulated.py defines `Cell`, and compiles this file, memo.c and leaping.c as one unit. */
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int64_t steps;
    int64_t head; /* an index into the tape */
} Progress;

/* A state is the index of its first transition. */
typedef int32_t State;

typedef struct {
    State next; /* negative where the machine halts or traps */
    uint16_t write;
    int16_t move;
} Transition;

static inline bool is_inside(int64_t index, int64_t size) {
    return (uint64_t)index < (uint64_t)size;
}

/* Makes up to `most` steps, and returns how many. Stops sooner before a halt or a trap, or when
 * the head leaves the `size` cells. */
static inline int64_t step(const Transition *table, State *stored_state, int64_t *stored_head,
                           Cell *cells, int64_t size, int64_t most) {
    State state = *stored_state;
    int64_t head = *stored_head, left = most;
    for (; left > 0 && is_inside(head, size); left--) {
        Transition transition = (table + state)[cells[head]];
        if (transition.next < 0) break;
        cells[head] = (Cell)transition.write;
        state = transition.next;
        head += transition.move;
    }
    *stored_state = state;
    *stored_head = head;
    return most - left;
}

void ftmdsl_step(const Transition *table, Progress *progress, State *state, Cell *tape,
                 int64_t size, int64_t most) {
    progress->steps += step(table, state, &progress->head, tape, size, most);
}
