/* The tape, as a binary tree of interned blocks.
 *
 * A block of level 0 is a leaf, and a block of level k + 1 is a pair of blocks of level k.
 * Writing makes new blocks along one path, and leaves the old tree whole for the run's copies. */

/* The head may go this far from cell 0, so that no position overflows. */
#define FARTHEST ((int64_t)1 << 60)
enum { MOST_LEVELS = 64 };

/* A block, and where on the tape it is. */
typedef struct {
    Id id;
    int level;
    int64_t leaf; /* the number of its first leaf. Leaf 0 starts at cell 0 */
} Block;

static inline int64_t leaves_in(int level) { return (int64_t)1 << level; }
static inline int64_t start_of(const Memo *memo, Block block) { return border(memo, block.leaf); }
static inline int64_t stop_of(const Memo *memo, Block block) {
    return border(memo, block.leaf + leaves_in(block.level));
}

static inline Block half_of(const Memo *memo, Block block, int side) {
    int level = block.level - 1;
    Id id = halves(&memo->heap, block.id).half[side];
    return (Block){id, level, block.leaf + side * leaves_in(level)};
}

static inline Block root_of(const Run *run, int side) {
    return (Block){run->root.half[side], run->level, (side - 1) * leaves_in(run->level)};
}

static void fill_blank(const Memo *memo, char *cells, int64_t count) {
    int64_t size = memo->machine.cell_size;
    for (int64_t i = 0; i < count; i++) memcpy(cells + i * size, memo->machine.blank, size);
}

static Id blank_block(Memo *memo, int level, int64_t leaf) {
    if (level == 0) {
        fill_blank(memo, memo->leaves, leaf_width(memo, leaf));
        return fold_leaf(memo, memo->leaves, leaf_width(memo, leaf));
    }
    Id left = blank_block(memo, level - 1, leaf);
    Id right = blank_block(memo, level - 1, leaf + leaves_in(level - 1));
    return intern_pair(&memo->heap, left, right);
}

/* Doubles the root until it holds that position. */
static void reach(Memo *memo, Run *run, int64_t position) {
    Heap *heap = &memo->heap;
    while (position < start_of(memo, root_of(run, 0))
           || position >= stop_of(memo, root_of(run, 1))) {
        run->root.half[0] = intern_pair(heap, run->blank, run->root.half[0]);
        run->root.half[1] = intern_pair(heap, run->root.half[1], run->blank);
        run->blank = intern_pair(heap, run->blank, run->blank);
        run->level++;
    }
}

/* Copies one column of the cells at `next`, `next + stride` and so on, below `stop`, to `out`. */
typedef struct {
    int64_t next, stop, stride;
    Column column;
    char *out;
} Reader;

/* Takes the wanted cells below `stop` from `cells`, which starts at `start`. */
static void take_cells(Reader *reader, const char *cells, int64_t cell_size, int64_t start,
                       int64_t stop) {
    Column column = reader->column;
    if (stop > reader->stop) stop = reader->stop;
    if (reader->stride == 1 && column.size == cell_size && reader->next < stop) {
        int64_t size = (stop - reader->next) * cell_size;
        memcpy(reader->out, cells + (reader->next - start) * cell_size, size);
        reader->out += size;
        reader->next = stop;
    }
    int64_t next = reader->next;
    char *out = reader->out;
    for (; next < stop; next += reader->stride, out += column.size) {
        const char *field = cells + (next - start) * cell_size + column.offset;
        /* A copy of a size that the compiler knows is one move, and any other is a call. */
        if (column.size == 1) memcpy(out, field, 1);
        else if (column.size == 2) memcpy(out, field, 2);
        else if (column.size == 4) memcpy(out, field, 4);
        else memcpy(out, field, column.size);
    }
    reader->next = next;
    reader->out = out;
}

static void take_blanks(const Memo *memo, Reader *reader, int64_t stop) {
    /* With a size of 0, every position falls on the one blank cell. */
    take_cells(reader, memo->machine.blank, 0, reader->next, stop);
}

static void read_block(const Memo *memo, Reader *reader, Block block) {
    int64_t stop = stop_of(memo, block);
    if (reader->next >= stop || reader->next >= reader->stop) return;
    if (block.level > 0) {
        read_block(memo, reader, half_of(memo, block, 0));
        read_block(memo, reader, half_of(memo, block, 1));
        return;
    }
    int64_t start = start_of(memo, block);
    unfold_leaf(memo, block.id, stop - start, reader->column, memo->leaves);
    take_cells(reader, memo->leaves, memo->machine.cell_size, start, stop);
}

static void read_cells(const Memo *memo, const Run *run, Reader reader) {
    take_blanks(memo, &reader, start_of(memo, root_of(run, 0)));
    read_block(memo, &reader, root_of(run, 0));
    read_block(memo, &reader, root_of(run, 1));
    take_blanks(memo, &reader, reader.stop);
}

/* The block, with `cells` in place of those that it has from `start` up to `stop`. */
static Id written_block(Memo *memo, Block block, int64_t start, int64_t stop, const char *cells) {
    int64_t first = start_of(memo, block), end = stop_of(memo, block);
    if (end <= start || stop <= first) return block.id;
    if (block.level > 0) {
        Id left = written_block(memo, half_of(memo, block, 0), start, stop, cells);
        Id right = written_block(memo, half_of(memo, block, 1), start, stop, cells);
        return intern_pair(&memo->heap, left, right);
    }
    int64_t size = memo->machine.cell_size, width = end - first;
    if (start <= first && end <= stop) {
        return fold_leaf(memo, cells + (first - start) * size, width);
    }
    int64_t from = start > first ? start : first, to = stop < end ? stop : end;
    unfold_leaf(memo, block.id, width, whole_cells(memo), memo->leaves);
    memcpy(memo->leaves + (from - first) * size, cells + (from - start) * size, (to - from) * size);
    return fold_leaf(memo, memo->leaves, width);
}

static void write_cells(Memo *memo, Run *run, int64_t start, int64_t stop, const char *cells) {
    reach(memo, run, start);
    reach(memo, run, stop - 1);
    for (int side = 0; side < 2; side++) {
        run->root.half[side] = written_block(memo, root_of(run, side), start, stop, cells);
    }
}

/* A bound on the leaves, and on the pairs just above them, that writing so many cells adds.
 * On average a leaf is over half as wide as the widest. The reserve covers paths to the root. */
static Amount amount_to_write(const Memo *memo, int64_t count) {
    int64_t leaves = 2 * count / memo->tuning.leaf_cells + 2;
    return (Amount){leaves * (most_leaf_words(memo) + 1 + words_for(sizeof(Pair))), 2 * leaves};
}
