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
    uint32_t scratch;      /* for one survey at a time */
} Header;

typedef struct {
    Id half[2];
} Pair;

/* Two neighbouring blocks of tape, the head's place on them, and some of the state. */
typedef struct {
    Pair blocks;
    Id state; /* the parts for `groups`, as `bundle` joins them */
    int16_t head; /* from the first cell of the second block. Nearly always it is -1 or 0 */
    Groups groups;
    bool watching;
} Question;

typedef enum { LEAVES_LEFT, LEAVES_RIGHT, SEES_CHANGE } Ending;

/* What is there when the head first leaves both blocks or, if it is watched, a field changes.
 * It is found by its question alone. */
typedef struct {
    Question question;
    Groups needs; /* if these are more than the question's, there is no answer here: ask again */
    Groups touched;
    uint8_t ending;
    int16_t head; /* as in the question, if it ends at a change */
    Pair blocks;
    Id state;   /* the parts for `touched` */
    Id reached; /* the branches taken on the way, if the machine counts them */
    int64_t steps;
} Crossing;

/* An object's number, or 0, and above it a few bits of the object's hash. These spare most probes
 * a look at the object. A slot is small because a leap's time goes mostly to fetching slots. */
typedef uint32_t Slot;
enum { ID_BITS = 27, ID_MASK = (1 << ID_BITS) - 1 };

typedef struct {
    int64_t words, objects;
} Amount;

typedef struct Collection Collection;

typedef struct {
    char *words;
    int64_t top, objects;
    int64_t limit, most_objects; /* work starts only below these */
    int64_t reserve; /* words and slots past them, in which work that has started can finish */
    Slot *slots;     /* the index: a hash table with linear probing, at most half full */
    int64_t slot_count;
    /* For collect.c. While it has work under way, `most_objects` is 0. */
    Amount wanted;          /* by a piece of work for which the reserve is too small */
    Collection *collection; /* NULL unless one is under way */
    int64_t cleared_slots;
    Id unindexed; /* the first object that the index lacks, or 0 if it is whole */
} Heap;

static inline int64_t words_for(int64_t bytes) { return (bytes + WORD - 1) / WORD; }
static inline void *at(const Heap *heap, int64_t id) { return heap->words + WORD * id; }
static inline Header *header(const Heap *heap, Id id) { return at(heap, id - 1); }
static inline Pair halves(const Heap *heap, Id id) { return *(Pair *)at(heap, id); }

static inline bool has_room_for(const Heap *heap, Amount more) {
    return heap->top + more.words < heap->limit
           && heap->objects + more.objects < heap->most_objects;
}

static inline bool has_room(const Heap *heap) { return has_room_for(heap, (Amount){0}); }

static inline uint64_t word_at(const void *words, int64_t index) {
    uint64_t word;
    memcpy(&word, (const char *)words + WORD * index, WORD);
    return word;
}

static inline uint64_t stir(uint64_t hash, uint64_t word) {
    return (hash >> 32 ^ hash ^ word) * 0x9E3779B97F4A7C15;
}

/* The bytes are padded with zeros to whole words. */
static inline uint32_t hash_of_bytes(const void *bytes, int64_t size) {
    uint64_t hash = size;
    for (int64_t i = 0; i < words_for(size); i++) hash = stir(hash, word_at(bytes, i));
    return hash >> 32;
}

/* Pairs and questions are taken field by field. They have just been written so, and to read them
 * back as whole words would make the processor wait. */
static inline uint64_t mixed(Pair pair) {
    return pair.half[0] * 0xC2B2AE3D27D4EB4F + pair.half[1] * 0xD6E8FEB86659FD93;
}

static inline uint32_t hash_of_pair(Pair pair) { return stir(mixed(pair), 0) >> 32; }

static inline uint32_t hash_of_question(Question question) {
    uint64_t rest = (uint16_t)question.head << 9 | question.groups << 1 | question.watching;
    return stir(mixed(question.blocks), question.state | rest << 32) >> 32;
}

static inline bool is_same_pair(Pair one, Pair other) {
    return one.half[0] == other.half[0] && one.half[1] == other.half[1];
}

static inline bool is_same_question(const Question *one, Question other) {
    return is_same_pair(one->blocks, other.blocks) && one->state == other.state
           && one->groups == other.groups && one->head == other.head
           && one->watching == other.watching;
}

/* The hash's high bits choose the slot, so its low bits are the ones worth keeping there. */
static inline Slot tag_of(uint32_t hash) { return hash << ID_BITS; }
static inline Id id_in(const Slot *slot) { return *slot & ID_MASK; }

static inline Slot *first_slot(const Heap *heap, uint32_t hash) {
    return heap->slots + ((uint64_t)hash * heap->slot_count >> 32);
}

static inline Slot *next_slot(const Heap *heap, Slot *slot) {
    return slot + 1 == heap->slots + heap->slot_count ? heap->slots : slot + 1;
}

/* A key is some bytes, a pair or a question. An object starts with its key. */
ALWAYS_INLINE uint32_t hash_of(Kind kind, const void *key, int64_t size) {
    if (kind == BYTES) return hash_of_bytes(key, size);
    return kind == PAIR ? hash_of_pair(*(Pair *)key) : hash_of_question(*(Question *)key);
}

ALWAYS_INLINE bool has_key(const Heap *heap, Id id, Kind kind, const void *key, int64_t size) {
    if (header(heap, id)->kind != kind) return false;
    if (kind == BYTES) return header(heap, id)->size == size && !memcmp(at(heap, id), key, size);
    if (kind == PAIR) return is_same_pair(halves(heap, id), *(Pair *)key);
    return is_same_question(at(heap, id), *(Question *)key);
}

/* The slot of the object with this key, or else the empty slot where it belongs. */
ALWAYS_INLINE Slot *find(const Heap *heap, Kind kind, const void *key, int64_t size) {
    uint32_t hash = hash_of(kind, key, size);
    Slot *slot = first_slot(heap, hash);
    for (Id id; (id = id_in(slot)); slot = next_slot(heap, slot)) {
        if (*slot == (tag_of(hash) | id) && has_key(heap, id, kind, key, size)) return slot;
    }
    *slot = tag_of(hash);
    return slot;
}

/* Where the next object is put together, before it is known whether it is new. */
static inline void *draft(const Heap *heap) { return at(heap, heap->top + 1); }

/* Makes the draft an object, in the empty slot that `find` gave. */
static inline Id add_draft(Heap *heap, Slot *slot, Kind kind, int64_t size) {
    Id id = heap->top + 1;
    *slot |= id;
    *header(heap, id) = (Header){.size = size, .kind = kind};
    heap->top = id + words_for(size);
    heap->objects++;
    return id;
}

static inline Id intern_draft(Heap *heap, int64_t size) {
    if (size % WORD) memset((char *)draft(heap) + size, 0, WORD - size % WORD);
    Slot *slot = find(heap, BYTES, draft(heap), size);
    return id_in(slot) ? id_in(slot) : add_draft(heap, slot, BYTES, size);
}

static Id intern_bytes(Heap *heap, const void *bytes, int64_t size) {
    memcpy(draft(heap), bytes, size);
    return intern_draft(heap, size);
}

static inline Id intern_pair(Heap *heap, Id left, Id right) {
    Pair pair = {{left, right}};
    Slot *slot = find(heap, PAIR, &pair, sizeof pair);
    if (id_in(slot)) return id_in(slot);
    memcpy(draft(heap), &pair, sizeof pair);
    return add_draft(heap, slot, PAIR, sizeof pair);
}
