/* The loop of dissection.py. Brackets give the arrays' shapes. */

#include <stdint.h>

typedef int64_t count;

/* Adds terms [copies][height][length] to system [copies][size][width]. places [length] has their
   columns there, and the first of those are also their rows. */
void scatter(count copies, count height, count length, count size, count width,
             const int64_t *places, const double *terms, double *restrict system) {
  for (count copy = 0; copy < copies; copy++)
    for (count row = 0; row < height; row++) {
      double *sums = system + (copy * size + places[row]) * width;
      for (count column = 0; column < length; column++) sums[places[column]] += *terms++;
    }
}
