/* For pickling: lets Python list a tape's distinct blocks, and put a tape together from them.
 *
 * A block is named by its place, since a collection may change its number. */

typedef struct {
    int64_t id, start, stop;
} Found;

/* The block must lie within the root. */
static Block block_at(const Memo *memo, const Run *run, int level, int64_t leaf) {
    Block block = root_of(run, leaf >= 0);
    while (block.level > level) {
        block = half_of(memo, block, leaf >= block.leaf + leaves_in(block.level - 1));
    }
    return block;
}

void ftmdsl_find_block(const Memo *memo, const Run *run, int64_t level, int64_t leaf, Found *out) {
    Block block = block_at(memo, run, level, leaf);
    *out = (Found){block.id, start_of(memo, block), stop_of(memo, block)};
}

/* `whole`, with `part` in place of what it has there. */
static Id grafted(Memo *memo, Block whole, Block part) {
    if (whole.level == part.level) return part.id;
    Pair pair = halves(&memo->heap, whole.id);
    int side = part.leaf >= whole.leaf + leaves_in(whole.level - 1);
    pair.half[side] = grafted(memo, half_of(memo, whole, side), part);
    return intern_pair(&memo->heap, pair.half[0], pair.half[1]);
}

/* Makes the block at the leaf `to` equal to the one at `from`, which has been written. */
Status ftmdsl_repeat_block(Memo *memo, Run *run, int64_t level, int64_t from, int64_t to) {
    if (!has_room(&memo->heap)) return NEEDS_ROOM;
    Block part = {.level = level, .leaf = to};
    reach(memo, run, start_of(memo, part));
    reach(memo, run, stop_of(memo, part) - 1);
    part.id = block_at(memo, run, level, from).id;
    run->root.half[to >= 0] = grafted(memo, root_of(run, to >= 0), part);
    return DONE;
}
