// The ground under a flat surface at z = 0: the model in a box from `low` to `high`, inside a far
// larger one. Each of those lists x, y and z.
If (!Exists(low))
  low[] = {-1, -1, -1}; high[] = {1, 1, 0}; far = 10;
EndIf

For box In {0:1}
  n = 20 * box;
  For level In {0:1}
    m = n + 4 * level;
    z = level * (low[2] - box * far);
    Point(m + 1) = {low[0] - box * far, low[1] - box * far, z};
    Point(m + 2) = {high[0] + box * far, low[1] - box * far, z};
    Point(m + 3) = {high[0] + box * far, high[1] + box * far, z};
    Point(m + 4) = {low[0] - box * far, high[1] + box * far, z};
    For i In {1:4}
      Line(m + i) = {m + i, m + i % 4 + 1};
    EndFor
    Curve Loop(n + 1 + level) = {m + 1:m + 4};
  EndFor
  For i In {1:4}
    Line(n + 8 + i) = {n + i, n + 4 + i};
  EndFor
  For i In {1:4}
    Curve Loop(n + 2 + i) = {n + i, n + 9 + i % 4, -(n + 4 + i), -(n + 8 + i)};
  EndFor
  For i In {2:6}
    Plane Surface(n + i) = {n + i};
  EndFor
EndFor
Plane Surface(1) = {1};
Plane Surface(21) = {21, 1};
Surface Loop(1) = {1:6};
Surface Loop(2) = {2:6, 21:26};
Volume(1) = {1};
Volume(2) = {2};

// Electrodes, as x, y and z of each in turn.
If (Exists(electrodes))
  For i In {0:#electrodes[] / 3 - 1}
    Point(100 + i) = {electrodes[3 * i], electrodes[3 * i + 1], electrodes[3 * i + 2]};
    If (electrodes[3 * i + 2] == 0)
      Point{100 + i} In Surface{1};
    Else
      Point{100 + i} In Volume{1};
    EndIf
  EndFor
EndIf
