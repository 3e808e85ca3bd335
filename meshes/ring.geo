// The inside of a polygon, whose corners (xs, ys) include the electrodes.
If (!Exists(xs))
  xs[] = {0, 1, 0}; ys[] = {0, 0, 1};
EndIf

count = #xs[];
For i In {1:count}
  Point(i) = {xs[i - 1], ys[i - 1], 0};
EndFor
For i In {1:count}
  Line(i) = {i, i % count + 1};
EndFor
Curve Loop(1) = {1:count};
Plane Surface(1) = {1};
