/* Runs any machine whose transitions can be listed. See tabulated.py. */
#include <stdint.h>

typedef struct {
    int64_t steps;
    int64_t head;
} Progress;

typedef struct {
    int32_t row; /* where the next state's transitions start, or -1 to stop */
    uint16_t write;
    int16_t move;
} Transition;

void run_table(Progress *progress, const Transition *table, int32_t *state, uint16_t *tape,
               int64_t size, int64_t most) {
    int64_t head = progress->head, left = most;
    int32_t row = *state;
    while (left > 0 && (uint64_t)head < (uint64_t)size) {
        Transition next = table[row + tape[head]];
        if (next.row < 0) break;
        tape[head] = next.write;
        row = next.row;
        head += next.move;
        left--;
    }
    *state = row;
    progress->steps += most - left;
    progress->head = head;
}
