// A polygon through the corners (xs, ys), with cells of `size` inside and `edge` along its outline.
DefineConstant[ size = 0.1, edge = 0.05 ];
If (!Exists(xs))
  xs[] = {0, 1, 0};
  ys[] = {0, 0, 1};
EndIf

count = #xs[];
For i In {1:count}
  Point(i) = {xs[i - 1], ys[i - 1], 0};
EndFor
For i In {1:count}
  Line(i) = {i, i % count + 1};
  Transfinite Curve{i} = 1 + Ceil(Hypot(xs[i % count] - xs[i - 1], ys[i % count] - ys[i - 1]) / edge);
EndFor
Curve Loop(1) = {1:count};
Plane Surface(1) = {1};

Mesh.MeshSizeMax = size;
Mesh.MeshSizeExtendFromBoundary = 0;
Field[1] = Distance;
Field[1].CurvesList = {1:count};
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = edge;
Field[2].SizeMax = size;
Field[2].DistMin = 0;
Field[2].DistMax = 2 * size;
Background Field = 2;

Physical Curve("rim") = {1:count};
Physical Surface("body") = {1};
