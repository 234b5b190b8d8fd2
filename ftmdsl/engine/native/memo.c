/* Two hash tables: the blocks of tape seen so far, and what came of entering them.
 *
 * Python owns the memory, which starts as zeros. Nothing is ever removed: a memo that is half full
 * is replaced, and the other half is room for the leap under way to finish. */

/* Equal blocks have one number, which is their slot in `contents`. */
typedef uint32_t Block;

enum { LEAF_CELLS = sizeof(uint64_t) / sizeof(Cell) };

typedef union {
    Cell cells[LEAF_CELLS]; /* at level 0 */
    Block halves[2];        /* above it */
    uint64_t bits;
} Content;

/* The head came in at one end of a block, and went out `steps` later. */
typedef struct {
    uint64_t entry; /* 0 in a free slot */
    int64_t steps;
    Block block;
    unsigned state : 20; /* see tabulated.py for the largest table */
    signed head : 12;    /* from the block's first cell */
} Crossing;

typedef struct {
    Content *contents;
    Crossing *crossings;
    uint32_t slots; /* in each table; a power of two */
    uint32_t contents_used;
    uint32_t crossings_used;
    bool is_full;
} Memo;

static inline uint32_t first_slot(const Memo *memo, uint64_t key) {
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    return (uint32_t)((key * golden_ratio >> 32) * memo->slots >> 32);
}

static inline uint32_t next_slot(const Memo *memo, uint32_t slot) {
    return (slot + 1) & (memo->slots - 1);
}

static inline Block block_of(Memo *memo, Content content) {
    /* Zeros mark a free slot, so slot 0 is kept for the content that really is zeros. */
    if (content.bits == 0) return 0;
    uint32_t slot = first_slot(memo, content.bits);
    for (; slot == 0 || memo->contents[slot].bits; slot = next_slot(memo, slot))
        if (memo->contents[slot].bits == content.bits) return slot;
    memo->contents[slot] = content;
    memo->is_full |= ++memo->contents_used > memo->slots / 2;
    return slot;
}

/* Everything that decides a crossing, as one number that is not 0. */
static inline uint64_t entry_of(Block block, int level, State state, bool from_left) {
    return (uint64_t)block << 32 | (uint64_t)state << 8 | level << 2 | from_left << 1 | 1;
}

/* The slot that holds the entry, or else the free one where it belongs. */
static inline Crossing *slot_for(const Memo *memo, uint64_t entry) {
    uint32_t slot = first_slot(memo, entry);
    while (memo->crossings[slot].entry != entry && memo->crossings[slot].entry)
        slot = next_slot(memo, slot);
    return &memo->crossings[slot];
}

static inline void remember(Memo *memo, Crossing crossing) {
    *slot_for(memo, crossing.entry) = crossing;
    memo->is_full |= ++memo->crossings_used > memo->slots / 2;
}
