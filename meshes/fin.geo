// A thermal fin, 6 wide and 4 high: a post of width 1 on its root, with four plates of thickness
// 0.25 on each side. `cells` of them would span its width.
DefineConstant[ cells = 64 ];

xs[] = {0.5};
ys[] = {0};
For plate In {1:4}
  xs[] += {0.5, 3, 3};
  ys[] += {plate - 0.25, plate - 0.25, plate};
  If (plate < 4)
    xs[] += {0.5};
    ys[] += {plate};
  EndIf
EndFor

// Up the right side, and down the left.
half = #xs[];
For i In {1:half}
  Point(i) = {xs[i - 1], ys[i - 1], 0, 6 / cells};
  Point(2 * half + 1 - i) = {-xs[i - 1], ys[i - 1], 0, 6 / cells};
EndFor
For i In {1:2 * half}
  Line(i) = {i, i % (2 * half) + 1};
EndFor
Curve Loop(1) = {1:2 * half};
Plane Surface(1) = {1};

Physical Curve("root") = {2 * half};
Physical Curve("surface") = {1:2 * half - 1};
Physical Surface("body") = {1};
