/* What Minstrel-HT expects of the kernel at large, in user space. MIT licence.
 *
 * The headers that it includes are the empty files in empty/. Only the names here are Linux's.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <orsbench.h>

typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef uint8_t u8;
typedef uint16_t u16, __le16;
typedef uint32_t u32;
typedef uint64_t u64;

/* These mean nothing outside a kernel. */
struct dentry;
#define __init
#define __read_mostly
#define module_param(...)
#define MODULE_PARM_DESC(...)
#define likely(test) (test)
#define unlikely(test) (test)
#define WARN_ON(test) (!!(test))
#define WARN_ON_ONCE WARN_ON
#define cpu_to_le16(value) ((u16)(value))
#define le16_to_cpu cpu_to_le16

/* Arithmetic */
#define ARRAY_SIZE(array) (sizeof(array) / sizeof *(array))
#define BUILD_BUG_ON(test) _Static_assert(!(test), #test)
#define container_of(inner, outer, field) ((outer *)((char *)(inner) - offsetof(outer, field)))
#define DIV_ROUND_UP(top, bottom) (((top) - 1 + (bottom)) / (bottom))
#define BIT(place) (1UL << (place))
#define GENMASK(high, low) (2 * BIT(high) - BIT(low))
#define FIELD_GET(mask, word) (((word) & (mask)) >> __builtin_ctzl(mask))
#define FIELD_PREP(mask, value) ((unsigned long)(value) << __builtin_ctzl(mask) & (mask))
#define SHIM_PICK(one, wins, other, one_, other_) \
    ({ __auto_type one_ = (one); __auto_type other_ = (other); one_ wins other_ ? one_ : other_; })
#define min(one, other) SHIM_PICK(one, <, other, shim_low_1, shim_low_2)
#define max(one, other) SHIM_PICK(one, >, other, shim_high_1, shim_high_2)
#define min_t(kind, one, other) min((kind)(one), (kind)(other))
#define max_t(kind, one, other) max((kind)(one), (kind)(other))

/* Memory */
typedef enum { GFP_ATOMIC, GFP_KERNEL } gfp_t;
#define kzalloc(bytes, urgency) calloc(1, bytes)
#define kzalloc_obj(object, ...) ((__typeof__(object) *)calloc(1, sizeof(object)))
#define kfree free

/* The replay's clock. HZ is a parameter, so it is not a constant. */
static unsigned long jiffies;
static int shim_hz;
#define HZ shim_hz
#define time_after(late, early) ((long)((late) - (early)) > 0)
#define time_before(early, late) time_after(late, early)
#define time_is_after_jiffies(moment) time_after(moment, jiffies)
#define time_is_before_jiffies(moment) time_after(jiffies, moment)
#define msecs_to_jiffies(ms) DIV_ROUND_UP((unsigned long)(ms) * HZ, 1000)

/* The run's seeded random numbers */
static struct orsbench_link *shim_link;

static inline void get_random_bytes(void *start, size_t count)
{
    for (u8 *byte = start; count--; byte++)
        *byte = orsbench_random(shim_link);
}
