typedef enum { INTEGER, BOOLEAN, SYMBOL } Kind;

typedef struct {
    const char *name;
    size_t offset, size;
    Kind kind;
} FieldInfo;

#define FIELD(type, member, name, kind) \
    {name, offsetof(type, member), sizeof(((type *)0)->member), kind}
