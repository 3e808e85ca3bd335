// A disc about the origin, `cells` across. The rim has a vertex at each of `angles` (radians,
// ascending, under half a turn apart), and the mesh is finer there: they are the electrodes' edges.
DefineConstant[ radius = 1, cells = 32 ];
If (!Exists(angles))
  angles[] = {0, Pi / 2, Pi, 3 * Pi / 2};
EndIf

count = #angles[];
centre = count + 1;
Point(centre) = {0, 0, 0};
For i In {1:count}
  Point(i) = {radius * Cos(angles[i - 1]), radius * Sin(angles[i - 1]), 0};
EndFor
For i In {1:count}
  Circle(i) = {i, centre, i % count + 1};
EndFor
Curve Loop(1) = {1:count};
Plane Surface(1) = {1};

size = 2 * radius / cells;
Field[1] = Distance;
Field[1].PointsList = {1:count};
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = size / 4;
Field[2].SizeMax = size;
Field[2].DistMin = 0;
Field[2].DistMax = 2 * size;
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;

Physical Curve("rim") = {1:count};
Physical Surface("body") = {1};
