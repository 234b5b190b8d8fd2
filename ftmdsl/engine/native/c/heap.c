/* A heap of interned objects: asking twice for the same content gives the same number.
 *
 * So two tapes of any length are compared by comparing two numbers, and a stretch of tape that
 * occurs a million times is stored once. An object never changes, and refers only to older ones.
 *
 * Nothing here allocates memory or checks for room. Callers ask `has_room` before a piece of work,
 * and return to Python if there is none. Python then calls `ftmdsl_make_room`, in collect.c. */

/* An index into the heap's words. The word before it holds the object's header, so 0 is none. */
typedef uint32_t Id;
enum { WORD = 8 };

typedef enum { BYTES, PAIR, CROSSING } Kind;

typedef struct {
    uint32_t size : 28; /* in bytes */
    uint32_t kind : 2;
    uint32_t was_used : 1; /* of a crossing: since the last collection */
    uint32_t is_kept : 1;  /* during a collection */
    uint32_t scratch;      /* for one collection or one survey at a time */
} Header;

typedef struct {
    Id half[2];
} Pair;

/* Two neighbouring blocks of tape, with the head beside their border, and some of the state. */
typedef struct {
    Pair blocks;
    Id state; /* the parts for `groups`, as `bundle` joins them */
    Groups groups;
    bool is_on_right; /* which of the two cells at the border the head is on */
    bool watching;
    uint8_t zero; /* the bytes are hashed, so there must be no padding */
} Question;

/* What is there when the head first leaves both blocks. It is found by its question alone. */
typedef struct {
    Question question;
    Groups needs; /* if these are more than the question's, there is no answer here: ask again */
    Groups touched;
    bool leaves_right;
    Pair blocks;
    Id state;   /* the parts for `touched` */
    Id reached; /* the branches taken on the way, if the machine counts them */
    int64_t steps;
} Crossing;

typedef struct {
    uint32_t hash;
    Id id;
} Slot;

typedef struct {
    char *words;
    int64_t top;
    int64_t limit;   /* work starts only below this */
    int64_t reserve; /* words past the limit, in which work that has started can finish */
    Slot *slots;     /* a hash table with linear probing, large enough never to fill */
    uint64_t slot_count;
} Heap;

static inline int64_t words_for(int64_t bytes) { return (bytes + WORD - 1) / WORD; }
static inline void *at(const Heap *heap, int64_t id) { return heap->words + WORD * id; }
static inline Header *header(const Heap *heap, Id id) { return at(heap, id - 1); }
static inline Pair halves(const Heap *heap, Id id) { return *(Pair *)at(heap, id); }
static inline bool has_room(const Heap *heap, int64_t words) {
    return heap->top + words < heap->limit;
}

static inline uint64_t word_at(const void *words, int64_t index) {
    uint64_t word;
    memcpy(&word, (const char *)words + WORD * index, WORD);
    return word;
}

/* A key is padded with zeros to whole words. */
ALWAYS_INLINE uint32_t hash_of(const void *key, int64_t size) {
    uint64_t hash = size;
    for (int64_t i = 0; i < words_for(size); i++) {
        hash = (hash >> 32 ^ hash ^ word_at(key, i)) * 0x9E3779B97F4A7C15;
    }
    return hash >> 32;
}

static inline Slot *first_slot(const Heap *heap, uint32_t hash) {
    return heap->slots + (hash * heap->slot_count >> 32);
}

static inline Slot *next_slot(const Heap *heap, Slot *slot) {
    return slot + 1 == heap->slots + heap->slot_count ? heap->slots : slot + 1;
}

/* The slot of the object that starts with this key, or else the empty slot where it belongs. */
ALWAYS_INLINE Slot *find(const Heap *heap, Kind kind, const void *key, int64_t size) {
    uint32_t hash = hash_of(key, size);
    Slot *slot = first_slot(heap, hash);
    for (; slot->id; slot = next_slot(heap, slot)) {
        if (slot->hash != hash) continue;
        const Header *known = header(heap, slot->id);
        bool is_same = known->kind == kind && (kind != BYTES || known->size == size);
        for (int64_t i = 0; is_same && i < words_for(size); i++) {
            is_same = word_at(at(heap, slot->id), i) == word_at(key, i);
        }
        if (is_same) return slot;
    }
    slot->hash = hash;
    return slot;
}

/* Where the next object is put together, before it is known whether it is new. */
static inline void *draft(const Heap *heap) { return at(heap, heap->top + 1); }

/* Makes the draft an object, in the empty slot that `find` gave. */
static inline Id add_draft(Heap *heap, Slot *slot, Kind kind, int64_t size) {
    slot->id = heap->top + 1;
    *header(heap, slot->id) = (Header){.size = size, .kind = kind};
    heap->top = slot->id + words_for(size);
    return slot->id;
}

static inline Id intern_draft(Heap *heap, int64_t size) {
    if (size % WORD) memset((char *)draft(heap) + size, 0, WORD - size % WORD);
    Slot *slot = find(heap, BYTES, draft(heap), size);
    return slot->id ? slot->id : add_draft(heap, slot, BYTES, size);
}

static Id intern_bytes(Heap *heap, const void *bytes, int64_t size) {
    memcpy(draft(heap), bytes, size);
    return intern_draft(heap, size);
}

static inline Id intern_pair(Heap *heap, Id left, Id right) {
    Pair pair = {{left, right}};
    Slot *slot = find(heap, PAIR, &pair, sizeof pair);
    if (slot->id) return slot->id;
    memcpy(draft(heap), &pair, sizeof pair);
    return add_draft(heap, slot, PAIR, sizeof pair);
}
