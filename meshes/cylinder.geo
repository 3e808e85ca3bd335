// A cylinder on the plane z = 0 about the z axis, `cells` across. Its cells shrink to `fine` within
// `reach` of the points (xs, ys, zs), which are the electrodes' centres.
SetFactory("OpenCASCADE");
DefineConstant[ radius = 1, height = 1, cells = 12, fine = 0.05, reach = 0.1 ];
If (!Exists(xs))
  xs[] = {radius};
  ys[] = {0};
  zs[] = {height / 2};
EndIf

Cylinder(1) = {0, 0, 0, 0, 0, height, radius};
For i In {0:#xs[] - 1}
  Point(100 + i) = {xs[i], ys[i], zs[i]};
EndFor

size = 2 * radius / cells;
Field[1] = Distance;
Field[1].PointsList = {100:99 + #xs[]};
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = Min(fine, size);
Field[2].SizeMax = size;
Field[2].DistMin = reach;
Field[2].DistMax = reach + size;
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;

Physical Surface("wall") = {1};
Physical Surface("top") = {2};
Physical Surface("bottom") = {3};
Physical Volume("body") = {1};
