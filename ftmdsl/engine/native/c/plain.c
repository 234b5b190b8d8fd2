/* Plain steps on the tree: cells are unfolded into a flat array, stepped, and folded again. */

enum {
    STEPS_FOR_A_LEAF_CELL = 32, /* between two checks for a cycle */
    STEPS_AT_REST = 512,        /* between two checks of whether the rest is over */
    WINDOW_GROWTH = 4,          /* in leaves */
};

/* Steps the memo's flat state on `cells`, which hold the positions from `start` up to `stop`.
 * Returns the steps made. */
static int64_t step_flat(Leap *leap, char *cells, int64_t start, int64_t stop, int64_t most) {
    Memo *memo = leap->memo;
    Progress progress = {0, leap->head - start};
    if (most > leap->steps_left) most = leap->steps_left;
    if (step_plainly(&memo->machine, &progress, memo->state, cells, stop - start, most,
                     leap->watching)) {
        leap->status = STOPPED;
    }
    leap->head = start + progress.head;
    leap->steps_left -= progress.steps;
    count_work(leap, progress.steps);
    return progress.steps;
}

/* Some steps within two leaves, of which the second has the number `centre`. */
static void step_leaves(Leap *leap, Id leaves[2], int64_t centre) {
    Memo *memo = leap->memo;
    int64_t size = memo->machine.cell_size, top = memo->heap.top;
    int64_t start = border(memo, centre - 1), stop = border(memo, centre + 1);
    int64_t widths[2] = {border(memo, centre) - start, stop - border(memo, centre)};
    int64_t offsets[2] = {0, widths[0] * size};
    for (int side = 0; side < 2; side++) {
        char *cells = memo->leaves + offsets[side];
        unfold_leaf(memo, leaves[side], widths[side], whole_cells(memo), cells);
    }
    memcpy(memo->leaves_before, memo->leaves, (stop - start) * size);
    unfold_state(memo, &leap->state, memo->state);

    step_flat(leap, memo->leaves, start, stop, STEPS_FOR_A_LEAF_CELL * memo->tuning.leaf_cells);

    Groups touched = take_touched(&memo->machine, memo->state);
    leap->touched |= touched;
    fold_state(memo, &leap->state, memo->state, touched);
    for (int side = 0; side < 2; side++) {
        const char *cells = memo->leaves + offsets[side];
        if (memcmp(cells, memo->leaves_before + offsets[side], widths[side] * size)) {
            leaves[side] = fold_leaf(memo, cells, widths[side]);
        }
    }
    settle(leap, touched, 0, MISS_WORK + WORD_WORK * (memo->heap.top - top));
}

/* Steps for as long as the steps touch a group that is resting. The window starts empty, in the
 * middle of its array, and grows wherever the head leaves it. */
static void rest(Leap *leap, Run *run) {
    Memo *memo = leap->memo;
    int64_t size = memo->machine.cell_size, growth = WINDOW_GROWTH * memo->tuning.leaf_cells;
    int64_t lowest = leap->head - memo->tuning.window_cells / 2;
    int64_t start = leap->head, stop = leap->head;
    unfold_state(memo, &leap->state, memo->state);
    while (leap->should_rest && leap->steps_left > 0 && leap->status == DONE) {
        if (leap->head < start || leap->head >= stop) {
            int64_t from = leap->head < start ? start - growth : stop, to = from + growth;
            if (from < lowest || to > lowest + memo->tuning.window_cells) break;
            Amount to_fold = amount_to_write(memo, stop - start);
            if (start < stop && !has_room_for(&memo->heap, to_fold)) {
                memo->heap.wanted = to_fold;
                leap->status = NEEDS_ROOM;
                break;
            }
            char *out = memo->window + (from - lowest) * size;
            read_cells(memo, run, (Reader){from, to, 1, whole_cells(memo), out});
            if (from < start) start = from;
            else stop = to;
        }
        char *cells = memo->window + (start - lowest) * size;
        int64_t steps = step_flat(leap, cells, start, stop, STEPS_AT_REST);
        serve_rest(leap, take_touched(&memo->machine, memo->state), steps);
    }
    if (start < stop) write_cells(memo, run, start, stop, memo->window + (start - lowest) * size);
    fold_state(memo, &leap->state, memo->state, ALL_GROUPS);
}
