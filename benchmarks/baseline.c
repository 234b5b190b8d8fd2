/* The plain table loop that the native engine is measured against. */
#include <stdint.h>
#include <stdlib.h>

typedef struct {
    int32_t next; /* the index of the next state's first transition, or -1 to halt */
    uint8_t write;
    int8_t move;
} Transition;

/* Runs from a blank tape, and stores the steps made and the head's position in `result`.
 * The tape is long enough never to need a check, and the system supplies only the pages touched. */
void run(const Transition *table, int32_t state, int64_t most, int64_t *result) {
    uint8_t *tape = calloc(2 * most + 1, 1);
    if (!tape) return;
    int64_t head = most, steps = 0;
    for (; steps < most; steps++) {
        Transition transition = table[state + tape[head]];
        if (transition.next < 0) break;
        tape[head] = transition.write;
        head += transition.move;
        state = transition.next;
    }
    result[0] = steps;
    result[1] = head - most;
    free(tape);
}
