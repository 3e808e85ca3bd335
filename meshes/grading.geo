// Cell sizes for section.geo, volume.geo and ring.geo. `seeds` lists x, y and z of each electrode
// in turn, in groups that begin at `starts`. At a group the cells have its entry of `sizes`, and
// they grow by its `growths` times the distance. Outside the box from `low` to `high` they grow
// at least by `outer_growth`.
fields[] = {};
For group In {0:#sizes[] - 1}
  tags[] = {};
  For i In {starts[group]:starts[group + 1] - 1}
    Point(1000000 + i) = {seeds[3 * i], seeds[3 * i + 1], seeds[3 * i + 2]};
    tags[] += 1000000 + i;
  EndFor
  distance = 10 + 2 * group;
  Field[distance] = Distance;
  Field[distance].PointsList = {tags[]};
  Field[distance + 1] = Threshold;
  Field[distance + 1].InField = distance;
  Field[distance + 1].SizeMin = sizes[group];
  Field[distance + 1].SizeMax = sizes[group] + growths[group] * 3 * far;
  Field[distance + 1].DistMin = 0;
  Field[distance + 1].DistMax = 3 * far;
  fields[] += distance + 1;
EndFor
Field[1] = Min;
Field[1].FieldsList = {fields[{0:near - 1}]};

Field[2] = Box;
Field[2].XMin = low[0];
Field[2].YMin = low[1];
Field[2].ZMin = low[2];
Field[2].XMax = high[0];
Field[2].YMax = high[1];
Field[2].ZMax = high[2];
Field[2].VIn = 0;
Field[2].VOut = outer_growth * far;
Field[2].Thickness = far;
Field[3] = Max;
Field[3].FieldsList = {1, 2};

// The groups after the first `near` are remote electrodes, which lie outside the box.
fields[near - 1] = 3;
Field[4] = Min;
Field[4].FieldsList = {fields[{near - 1:#sizes[] - 1}]};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
