Variables x, z;
Integer Variable k;
Equations e1, e2;
e1.. z =E= sqr(2*k - 5) + x + 0.5;
e2.. x*k =G= 3;
x.lo = 0; x.up = 9; k.up = 9;
Model m / all /;
Solve m using MINLP minimizing z;
