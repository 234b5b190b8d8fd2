/* Leaves: the shortest stretches of tape that are interned, and where their borders fall. */

/* The position of a leaf's first cell.
 *
 * A machine with a block code repeats itself every N cells, and N need not be a power of two.
 * Equal stretches are seen to be equal only if the tree cuts them alike, so the widths of leaves
 * differ by one in such a way that 2^depth of them hold exactly one period. */
static inline int64_t border(const Memo *memo, int64_t leaf) {
    if (memo->depth == 0) return leaf * memo->period;
    int64_t periods = leaf >> memo->depth, rest = leaf & (((int64_t)1 << memo->depth) - 1);
    return periods * memo->period + (rest * memo->period >> memo->depth);
}

static inline int64_t leaf_width(const Memo *memo, int64_t leaf) {
    return border(memo, leaf + 1) - border(memo, leaf);
}

/* Large cells are packed. In the paper's machine, neighbours mostly differ only by an address
 * that goes up by one. So each lane of four bytes is stored as stretches of equal differences:
 * 7, 8, 9, 10 is one difference of 7, and then three of 1. */
typedef uint32_t Lane;
typedef struct {
    Lane difference;
    uint32_t count;
} Stretch;

static inline bool is_packed(const Memo *memo) {
    return memo->machine.cell_size >= 8 && memo->machine.cell_size % sizeof(Lane) == 0;
}

/* With its header. Packing doubles the size of cells that have no pattern. */
static inline int64_t most_leaf_words(const Memo *memo) {
    int64_t bytes = memo->tuning.leaf_cells * memo->machine.cell_size;
    return 1 + words_for(is_packed(memo) ? 2 * bytes : bytes);
}

static Id fold_leaf(Memo *memo, const char *cells, int64_t width) {
    int64_t size = memo->machine.cell_size;
    if (!is_packed(memo)) return intern_bytes(&memo->heap, cells, width * size);
    char *first = draft(&memo->heap), *end = first;
    for (int64_t offset = 0; offset < size; offset += sizeof(Lane)) {
        Lane last, lane;
        memcpy(&last, cells + offset, sizeof last);
        Stretch stretch = {last, 1};
        for (int64_t i = 1; i < width; i++, last = lane) {
            memcpy(&lane, cells + i * size + offset, sizeof lane);
            if (lane - last != stretch.difference) {
                memcpy(end, &stretch, sizeof stretch);
                end += sizeof stretch;
                stretch = (Stretch){lane - last, 0};
            }
            stretch.count++;
        }
        memcpy(end, &stretch, sizeof stretch);
        end += sizeof stretch;
    }
    return intern_draft(&memo->heap, end - first);
}

/* Some bytes of every cell: one field, or all of them. */
typedef struct {
    int64_t offset, size;
} Column;

static inline Column whole_cells(const Memo *memo) { return (Column){0, memo->machine.cell_size}; }

/* Fills in that column of `cells`, and perhaps more. */
static void unfold_leaf(const Memo *memo, Id leaf, int64_t width, Column column, char *cells) {
    int64_t size = memo->machine.cell_size;
    const char *stored = at(&memo->heap, leaf);
    if (!is_packed(memo)) {
        memcpy(cells, stored, width * size);
        return;
    }
    for (int64_t offset = 0; offset < column.offset + column.size; offset += sizeof(Lane)) {
        bool is_wanted = offset + (int64_t)sizeof(Lane) > column.offset;
        Lane lane = 0;
        for (int64_t i = 0; i < width; stored += sizeof(Stretch)) {
            Stretch stretch;
            memcpy(&stretch, stored, sizeof stretch);
            int64_t stop = i + stretch.count;
            for (; is_wanted && i < stop; i++) {
                lane += stretch.difference;
                memcpy(cells + i * size + offset, &lane, sizeof lane);
            }
            i = stop;
        }
    }
}
