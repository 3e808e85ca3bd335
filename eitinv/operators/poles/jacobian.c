/* The loops of jacobian.py, which describes the arrays. Brackets give their shapes. */

#include <math.h>
#include <stdint.h>
#include <string.h>

typedef int64_t count;

/* So many cells go through the vector registers side by side, for so many readings at a time. */
enum { LANES = 16, BATCH = 256 };

/* One cell's lane of rooted [poles][copies * rows][LANES]: its roots times the fields there. */
static void root_fields(count copies, count rows, count size, count unknowns, count poles,
                        const float *roots, const int64_t *corners, const float *fields,
                        float *restrict line, float *restrict rooted) {
  for (count row = 0; row < copies * rows; row++) {
    memset(line, 0, poles * sizeof(float));
    for (count corner = row % rows; corner < size; corner++) { /* the roots are triangular */
      const float root = roots[row * size + corner];
      const float *field = fields + (row / rows * unknowns + corners[corner]) * poles;
      for (count pole = 0; pole < poles; pole++) line[pole] += root * field[pole];
    }
    for (count pole = 0; pole < poles; pole++)
      rooted[(pole * copies * rows + row) * LANES] = line[pole];
  }
}

/* products [LANES][BATCH]: in each cell, the field of A and B times that of M and N. */
static void multiply_dipoles(count readings, count depth, const int32_t *quadrupoles,
                             const float *rooted, float *restrict products) {
  for (count reading = 0; reading < readings; reading++, quadrupoles += 4) {
    const float *a = rooted + quadrupoles[0] * depth, *b = rooted + quadrupoles[1] * depth;
    const float *m = rooted + quadrupoles[2] * depth, *n = rooted + quadrupoles[3] * depth;
    float sums[LANES] = {0};
    for (count row = 0; row < depth; row += LANES) {
#pragma omp simd
      for (count lane = 0; lane < LANES; lane++)
        sums[lane] += (a[row + lane] - b[row + lane]) * (m[row + lane] - n[row + lane]);
    }
    for (count lane = 0; lane < LANES; lane++) products[lane * BATCH + reading] = sums[lane];
  }
}

/* Adds to matrix [columns][readings]. The weights of the cells on the columns are a CSR matrix.
   work is zero, and has room for rooted with a pole at infinity, for a line, and to align them. */
void sensitivities(count cells, count copies, count rows, count size, count unknowns, count poles,
                   count readings, const float *roots, const int64_t *corners, const float *fields,
                   const int32_t *quadrupoles, const int32_t *starts, const int32_t *columns,
                   const float *weights, float *work, float *matrix) {
  const count depth = copies * rows * LANES;
  float *rooted = (float *)(((uintptr_t)work + 63) & ~(uintptr_t)63);
  float *line = rooted + (poles + 1) * depth, products[LANES * BATCH];
  for (count first = 0; first < cells; first += LANES) {
    const count last = first + LANES < cells ? first + LANES : cells;
    for (count cell = first; cell < last; cell++)
      root_fields(copies, rows, size, unknowns, poles, roots + cell * copies * rows * size,
                  corners + cell * size, fields, line, rooted + (cell - first));
    for (count done = 0; done < readings; done += BATCH) {
      const count batch = done + BATCH < readings ? BATCH : readings - done;
      multiply_dipoles(batch, depth, quadrupoles + 4 * done, rooted, products);
      for (count cell = first; cell < last; cell++)
        for (count entry = starts[cell]; entry < starts[cell + 1]; entry++) {
          const float weight = weights[entry], *terms = products + (cell - first) * BATCH;
          float *sums = matrix + columns[entry] * readings + done;
          for (count reading = 0; reading < batch; reading++)
            sums[reading] += weight * terms[reading];
        }
    }
  }
}

/* Writes matrix [columns][readings] as whole multiples of a unit for each reading. */
void pack(count columns, count readings, const float *matrix, float *restrict units,
          int16_t *restrict packed) {
  for (count reading = 0; reading < readings; reading++) units[reading] = 1e-30f;
  for (count column = 0; column < columns; column++)
    for (count reading = 0; reading < readings; reading++) {
      const float unit = fabsf(matrix[column * readings + reading]) * (1.0f / 32767);
      units[reading] = unit > units[reading] ? unit : units[reading];
    }
  for (count column = 0; column < columns; column++)
    for (count reading = 0; reading < readings; reading++) {
      const float multiple = matrix[column * readings + reading] / units[reading];
      packed[column * readings + reading] = (int16_t)(multiple + copysignf(0.5f, multiple));
    }
}

/* In the two products, shapes [blocks][2] has each block's numbers of columns and of readings, and
   the blocks follow one another in columns, readings, units and packed. Four columns at once keep
   the memory busy. */
void apply(count blocks, const int64_t *shapes, const int32_t *columns, const int32_t *readings,
           const float *units, const int16_t *packed, const float *change, float *restrict sums,
           double *restrict product) {
  for (count block = 0; block < blocks; block++) {
    const count width = shapes[2 * block], height = shapes[2 * block + 1];
    memset(sums, 0, height * sizeof(float));
    count column = 0;
    for (; column + 4 <= width; column += 4, columns += 4, packed += 4 * height) {
      const float a = change[columns[0]], b = change[columns[1]];
      const float c = change[columns[2]], d = change[columns[3]];
      for (count row = 0; row < height; row++)
        sums[row] += a * packed[row] + b * packed[height + row] + c * packed[2 * height + row] +
                     d * packed[3 * height + row];
    }
    for (; column < width; column++, packed += height) {
      const float factor = change[*columns++];
      for (count row = 0; row < height; row++) sums[row] += factor * packed[row];
    }
    for (count row = 0; row < height; row++) product[*readings++] += *units++ * sums[row];
  }
}

void adjoint(count blocks, const int64_t *shapes, const int32_t *columns, const int32_t *readings,
             const float *units, const int16_t *packed, const float *table,
             float *restrict factors, double *restrict product) {
  for (count block = 0; block < blocks; block++) {
    const count width = shapes[2 * block], height = shapes[2 * block + 1];
    for (count row = 0; row < height; row++) factors[row] = *units++ * table[*readings++];
    count column = 0;
    for (; column + 4 <= width; column += 4, columns += 4, packed += 4 * height) {
      float a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
      for (count row = 0; row < height; row++) {
        a += factors[row] * packed[row], b += factors[row] * packed[height + row];
        c += factors[row] * packed[2 * height + row], d += factors[row] * packed[3 * height + row];
      }
      product[columns[0]] += a, product[columns[1]] += b;
      product[columns[2]] += c, product[columns[3]] += d;
    }
    for (; column < width; column++, packed += height) {
      float sum = 0;
#pragma omp simd reduction(+ : sum)
      for (count row = 0; row < height; row++) sum += factors[row] * packed[row];
      product[*columns++] += sum;
    }
  }
}
